package score

import "math"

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
		{"warped_mcd_db", "warped MCD", "dB", 3, func(s Scores) *float64 { return s.WarpedMCD }},
		{"warped_f0_rmse_cents", "warped F0 RMSE", "cents", 1, func(s Scores) *float64 { return s.WarpedF0RMSE }},
		{"warped_voicing_error_percent", "warped voicing error",
			"%", 2, func(s Scores) *float64 { return s.WarpedVoicingError }},
	}
}

// Shown is Measures and then the natural tone error, which judges no voice, but
// must stand beside the tone error.
func Shown() []Measure {
	return append(Measures(), Measure{"natural_tone_error_percent", "natural tone error",
		"%", 1, func(s Scores) *float64 { return s.NaturalToneError }})
}

// Of returns the measure's value among scores, or NaN if nothing was counted for it.
func (m Measure) Of(s Scores) float64 {
	if value := m.of(s); value != nil {
		return *value
	}
	return math.NaN()
}
