// Package numeric holds the small checks and statistics that several models share.
// It is plain Go at every level.
package numeric

import (
	"cmp"
	"math"
	"slices"
)

// Within reports whether all values lie from low to high, which NaN does not.
func Within[T cmp.Ordered](values []T, low, high T) bool {
	for _, v := range values {
		if inside := low <= v && v <= high; !inside {
			return false
		}
	}
	return true
}

// Bounded reports whether all values lie from -limit to limit.
func Bounded[T float32 | float64](limit T, values ...T) bool { return Within(values, -limit, limit) }

// Finite reports whether no value is NaN or infinite.
func Finite[T float32 | float64](values ...T) bool {
	return !slices.ContainsFunc(values, func(v T) bool { return math.IsNaN(float64(v)) || math.IsInf(float64(v), 0) })
}

// Median sorts one or more values in place, and returns their median.
func Median[T float32 | float64](values []T) T {
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

// Moments is the count, the sum and the sum of squares of some values.
type Moments [3]float64

// Accumulate counts a value.
func (m *Moments) Accumulate(x float64) { m.Add(Moments{1, x, x * x}) }

// Add adds other to m.
func (m *Moments) Add(other Moments) {
	m[0] += other[0]
	m[1] += other[1]
	m[2] += other[2]
}

// Mean is 0 for no values.
func (m Moments) Mean() float64 { return m[1] / max(m[0], 1) }

// Deviation returns the standard deviation, with a floor under the variance.
func (m Moments) Deviation(minVariance float64) float64 {
	mean := m.Mean()
	return math.Sqrt(max(m[2]/max(m[0], 1)-mean*mean, minVariance))
}
