package phones

import (
	"math"
	"math/rand/v2"
	"testing"
)

// A speaker's points are their states' means with unit noise, under an affine map.
func TestTheTransformUndoesAnAffineMap(t *testing.T) {
	const steps = 100_000
	random := rand.New(rand.NewPCG(1, 1))
	m := &Model{phones: make([]string, 50)}
	a := alignment{places: make([]int, steps)}
	for phone := 1; phone < len(m.phones); phone++ {
		a.phones = append(a.phones, phone)
	}
	for range m.states() * dims {
		m.means = append(m.means, float32(2*random.NormFloat64()))
	}
	distortion := make([]float32, pointWidth*dims)
	for i := range distortion {
		distortion[i] = float32(0.07 * random.NormFloat64())
		if i/dims == i%dims || i/dims == dims {
			distortion[i]++
		}
	}
	var clean []float32
	for step := range a.places {
		a.places[step] = random.IntN(len(a.phones) * states)
		for _, mean := range m.mean(a.density(a.places[step])) {
			clean = append(clean, mean+float32(random.NormFloat64()))
		}
		clean = append(clean, 1)
	}
	distance := func(points []float32) (rms float64) {
		for i, x := range points {
			rms += float64((x - clean[i]) * (x - clean[i]))
		}
		return math.Sqrt(rms / (steps * dims))
	}
	points, s := transformed(clean, distortion), newTransformStatistics()
	if d := distance(transformed(clean, s.estimate())); d > 1e-5 {
		t.Errorf("with no speech, the transform moves points by %v", d)
	}
	s.accumulate(m, a, points)
	if before, after := distance(points), distance(transformed(points, s.estimate())); before < 1 || after > 0.05 {
		t.Errorf("the points are off by %v, and then by %v", before, after)
	}
}
