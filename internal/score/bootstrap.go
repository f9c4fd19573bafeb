package score

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// Resampled is a voice's scores on resamples of the test utterances.
type Resampled []Scores

// Resample draws utterances with replacement. The draws depend only on their
// number, so voices whose utterances are in the same order are paired.
func Resample(utterances []Sums, resamples int) Resampled {
	random := rand.New(rand.NewPCG(1, 2))
	all := make(Resampled, resamples)
	for i := range all {
		var sum Sums
		for range utterances {
			sum.Add(utterances[random.IntN(len(utterances))])
		}
		all[i] = sum.Estimate()
	}
	return all
}

// Interval returns the central 95% of a measure or, unless baseline is nil, of
// how far it lies above the baseline's. Both ends are NaN if it was never measured.
func (r Resampled) Interval(m Measure, baseline Resampled) (low, high float64) {
	var values []float64
	for i, scores := range r {
		value := m.Of(scores)
		if baseline != nil {
			value -= m.Of(baseline[i])
		}
		if !math.IsNaN(value) {
			values = append(values, value)
		}
	}
	if len(values) == 0 {
		return math.NaN(), math.NaN()
	}
	slices.Sort(values)
	return stat.Quantile(0.025, stat.LinInterp, values, nil), stat.Quantile(0.975, stat.LinInterp, values, nil)
}
