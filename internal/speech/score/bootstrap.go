package score

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// Measure is one of the scores. Lower is better in all of them.
type Measure struct {
	Key        string // as in JSON
	Name, Unit string
	Decimals   int
	of         func(Scores) *float64
}

// Measures lists the scores.
func Measures() []Measure {
	return []Measure{
		{"mcd_db", "MCD", "dB", 3, func(s Scores) *float64 { return s.MCD }},
		{"f0_rmse_cents", "F0 RMSE", "cents", 1, func(s Scores) *float64 { return s.F0RMSE }},
		{"voicing_error_percent", "voicing error", "%", 2, func(s Scores) *float64 { return s.VoicingError }},
		{"duration_rmse_ms", "duration RMSE", "ms", 2, func(s Scores) *float64 { return s.DurationRMSE }},
		{"syllable_duration_rmse_ms", "syllable RMSE", "ms", 2, func(s Scores) *float64 { return s.SyllableRMSE }},
		{"tone_error_percent", "tone error", "%", 1, func(s Scores) *float64 { return s.ToneError }},
	}
}

// Shown is Measures and then the natural tone error, which judges no voice, but
// must stand beside the tone error.
func Shown() []Measure {
	return append(Measures(), Measure{"natural_tone_error_percent", "natural tone error", "%", 1, func(s Scores) *float64 { return s.NaturalToneError }})
}

// Of returns the measure's value among scores, or NaN if nothing was counted for it.
func (m Measure) Of(s Scores) float64 {
	if value := m.of(s); value != nil {
		return *value
	}
	return math.NaN()
}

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
