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
func newAxis(values []float64, upward bool) axis { return spanningAxis(values, upward, 7) }

// smallAxis has fewer ticks, and leaves out the values that are not finite.
func smallAxis(values []float64, upward bool) axis {
	values = slices.DeleteFunc(slices.Clone(values), func(x float64) bool { return !finite(x) })
	if len(values) == 0 {
		return axis{}
	}
	return spanningAxis(values, upward, 5)
}

func spanningAxis(values []float64, upward bool, maxTicks int) axis {
	low, high := slices.Min(values), slices.Max(values)
	margin := max(0.08*(high-low), 0.005, 1e-4*math.Abs(high))
	low -= margin
	high += margin
	a := axis{start: low, end: high}
	if upward {
		a.start, a.end = high, low
	}
	step := roundStep((high - low) / float64(maxTicks))
	decimals := int(max(0, -math.Floor(math.Log10(step)+1e-9)))
	for i := range maxTicks + 1 {
		if value := (math.Ceil(low/step) + float64(i)) * step; value <= high && finite(value) {
			a.Ticks = append(a.Ticks, tick{a.at(value), fixed(decimals, value)})
		}
	}
	return a
}

func (a axis) at(value float64) percent { return share(value-a.start, a.end-a.start) }

// roundStep rounds up to 1, 2 or 5 times a power of ten.
func roundStep(minStep float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(minStep)))
	for _, multiple := range []float64{1, 2, 5} {
		if multiple*power >= minStep {
			return multiple * power
		}
	}
	return 10 * power
}

// pitchAxis runs upward in log Hz, and has ticks at round numbers of Hz.
func pitchAxis(low, high float64) axis {
	const margin, minGap = 0.12, 11
	a := axis{start: math.Log(high) + margin, end: math.Log(low) - margin}
	previous := percent(100 + minGap)
	for _, hz := range []float64{
		30, 40, 50, 60, 70, 80, 90, 100, 120, 140, 160, 180, 200, 225, 250, 300, 350, 400, 500, 600, 700, 800, 1000,
	} {
		if at := a.at(math.Log(hz)); at > 0 && at < 100 && previous-at >= minGap {
			a.Ticks = append(a.Ticks, tick{at, fixed(0, hz)})
			previous = at
		}
	}
	return a
}

// timeAxis runs from 0, and has no ticks at its ends, where they would be cut off.
func timeAxis(seconds float64) axis {
	a := axis{end: seconds}
	if !positive(seconds) {
		return a
	}
	const maxTicks = 100
	step := max(0.5, roundStep(seconds/maxTicks))
	for t := step; t < 0.97*seconds; t += step {
		a.Ticks = append(a.Ticks, tick{a.at(t), fixed(1, t) + " s"})
	}
	return a
}
