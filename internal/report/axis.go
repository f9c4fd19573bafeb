package report

import (
	"math"
	"slices"
)

// An axis maps values to positions, and has round numbers for ticks.
type axis struct {
	start, end float64
	Ticks      []tick
}

type tick struct {
	At    percent
	Label string
}

// newAxis spans one or more finite values with a margin. An upward axis starts
// at the bottom of the figure.
func newAxis(values []float64, upward bool) axis {
	low, high := slices.Min(values), slices.Max(values)
	margin := max(0.08*(high-low), 0.005, 1e-4*math.Abs(high))
	low, high = low-margin, high+margin
	a := axis{start: low, end: high}
	if upward {
		a.start, a.end = high, low
	}
	const mostTicks = 7
	step := roundStep((high - low) / mostTicks)
	decimals := int(max(0, -math.Floor(math.Log10(step)+1e-9)))
	for i := range mostTicks + 1 {
		if value := (math.Ceil(low/step) + float64(i)) * step; value <= high && finite(value) {
			a.Ticks = append(a.Ticks, tick{a.at(value), fixed(decimals, value)})
		}
	}
	return a
}

func (a axis) at(value float64) percent { return share(value-a.start, a.end-a.start) }

// roundStep rounds up to 1, 2 or 5 times a power of ten.
func roundStep(least float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(least)))
	for _, multiple := range []float64{1, 2, 5} {
		if multiple*power >= least {
			return multiple * power
		}
	}
	return 10 * power
}
