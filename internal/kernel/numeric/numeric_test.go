package numeric

import (
	"math"
	"testing"
)

func TestChecksIncludeTheirBoundsAndRefuseNaN(t *testing.T) {
	for _, c := range []struct {
		x                       float64
		within, bounded, finite bool
	}{
		{0, true, true, true},
		{1, true, true, true},
		{-1, false, true, true},
		{math.MaxFloat64, false, false, true},
		{math.Inf(-1), false, false, false},
		{math.NaN(), false, false, false},
	} {
		values := []float64{0.5, c.x}
		if within, bounded, finite := Within(values, 0, 1), Bounded(1, values...), Finite(values...); within != c.within ||
			bounded != c.bounded ||
			finite != c.finite {
			t.Errorf("%g: within %t, bounded %t, finite %t", c.x, within, bounded, finite)
		}
	}
}

func TestMedian(t *testing.T) {
	if odd, even := Median([]float64{9, 1, 2}), Median([]float32{9, 1, 4, 2}); odd != 2 || even != 3 {
		t.Errorf("the medians are %g and %g, want 2 and 3", odd, even)
	}
}

func TestMoments(t *testing.T) {
	var m, other Moments
	if m.Mean() != 0 || m.Deviation(0.25) != 0.5 {
		t.Errorf("nothing has the mean %g and the deviation %g, want 0 and the floor", m.Mean(), m.Deviation(0.25))
	}
	m.Accumulate(1)
	other.Accumulate(5)
	if m.Add(other); m.Mean() != 3 || m.Deviation(0.25) != 2 {
		t.Errorf("1 and 5 have the mean %g and the deviation %g", m.Mean(), m.Deviation(0.25))
	}
}
