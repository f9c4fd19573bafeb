// Package score compares what a voice generates with recordings.
//
// Features are generated without global variance, in two ways: at given phone times, so that
// every voice is compared on the same frames, and freely, to be warped onto the recording. Pauses are left out.
package score

import (
	"math"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/synth"
	"github.com/tutti-speech/tutti/internal/text/label"
)

// Sums are the additive statistics of the scores. The zero value is empty.
type Sums struct {
	Utterances int `json:"utterances"`
	Phones     int `json:"phones"`
	Syllables  int `json:"syllables,omitempty"`
	Frames     int `json:"frames"`
	Voiced     int `json:"voiced"` // in both
	WrongVoice int `json:"wrong_voice"`

	Distortion      float64 `json:"distortion"`       // Σ sqrt(2 Σ_{d≥1} (c_d - ĉ_d)²)
	LogF0Squares    float64 `json:"log_f0_squares"`   // Σ (ln f - ln f̂)²
	DurationSquares float64 `json:"duration_squares"` // in seconds squared
	SyllableSquares float64 `json:"syllable_squares,omitempty"`

	// Judged counts the syllables that a tone classifier heard, and the others
	// those that it got wrong in the synthetic and in the natural F0.
	Judged       int `json:"judged,omitempty"`
	WrongTones   int `json:"wrong_tones,omitempty"`
	WrongNatural int `json:"wrong_natural,omitempty"`

	Warped Warped `json:"warped,omitzero"`
}

// Scores are the measures. One that nothing was counted for is nil.
type Scores struct {
	Utterances   int      `json:"utterances"`
	MCD          *float64 `json:"mcd_db"`
	F0RMSE       *float64 `json:"f0_rmse_cents"`
	VoicingError *float64 `json:"voicing_error_percent"`
	DurationRMSE *float64 `json:"duration_rmse_ms"`
	// SyllableRMSE is that of syllables' durations, where the labels mark syllables.
	SyllableRMSE *float64 `json:"syllable_duration_rmse_ms,omitempty"`
	ToneErrors
	// These compare free synthesis with the recordings after time warping, so no one's phone boundaries enter them.
	WarpedMCD          *float64 `json:"warped_mcd_db"`
	WarpedF0RMSE       *float64 `json:"warped_f0_rmse_cents"`
	WarpedVoicingError *float64 `json:"warped_voicing_error_percent"`
}

// ToneErrors is how often one classifier mistakes a tone in a voice's synthetic F0, and in that of the recordings.
type ToneErrors struct {
	ToneError        *float64 `json:"tone_error_percent,omitempty"`
	NaturalToneError *float64 `json:"natural_tone_error_percent,omitempty"`
}

// Pitch returns the log F0 that is scored, for phones that end at the given frames.
func Pitch(v *model.Voice, tokens []acoustic.Token, phoneEnds []int) []float32 {
	options := synth.Options{NoGlobalVariance: true, PitchOnly: true}
	return synth.Generate(v, tokens, synth.Durations(v, tokens, phoneEnds), options)[feature.LF0]
}

// Accumulate counts a recording whose phones end at the given frames, against what Generate made for those.
// It also adds to tones, which has an entry for each of the voice's, and to the speaker's offset.
func (s *Sums) Accumulate(
	v *model.Voice, u *acoustic.Utterance, phoneEnds []int, made feature.Parameters, tones []Tone, offset *Offset,
) {
	predicted := synth.Durations(v, u.Tokens, nil)
	dim, frameSeconds := v.Analysis.Order+1, v.Analysis.FrameSeconds()
	frames := min(u.Frames, len(made[feature.LF0]))
	starts := append([]int{0}, phoneEnds...)
	// squaredMiss is that of the duration of the tokens from first to end-1.
	squaredMiss := func(first, end int) float64 {
		miss := starts[end] - starts[first]
		for _, frames := range predicted[first*acoustic.States : end*acoustic.States] {
			miss -= frames
		}
		return float64(miss*miss) * frameSeconds * frameSeconds
	}
	s.Utterances++
	for i, token := range u.Tokens {
		if label.IsPause(token.Phone) {
			continue
		}
		phone := Sums{Phones: 1, DurationSquares: squaredMiss(i, i+1)}
		for t := starts[i]; t < min(starts[i+1], frames); t++ {
			phone.addFrame(u.Static, made, t, t, dim)
			offset.addFrame(u.Static, made, t, t, dim, 1)
		}
		end := syllableEnd(u.Tokens, i)
		if token.Opens {
			phone.Syllables, phone.SyllableSquares = 1, squaredMiss(i, end)
		}
		s.Add(phone)
		if token.Tone > 0 && int(token.Tone) <= len(tones) {
			tone := &tones[token.Tone-1]
			tone.Sums.Add(phone)
			if from, to := starts[i], min(starts[end], frames); token.Opens && from < to {
				tone.addContours(u.Static[feature.LF0][from:to], made[feature.LF0][from:to])
			}
		}
	}
}

// syllableEnd returns the token after the last of token i's syllable.
func syllableEnd(tokens []acoustic.Token, i int) int {
	for i++; i < len(tokens) && tokens[i].Tone > 0 && !tokens[i].Opens; {
		i++
	}
	return i
}

// addFrame compares the natural frame t with the synthetic frame j.
func (s *Sums) addFrame(natural, made feature.Parameters, t, j, dim int) {
	naturalF0, madeF0 := natural[feature.LF0][t], made[feature.LF0][j]
	squares := 0.0
	for d := 1; d < dim; d++ {
		difference := float64(natural[feature.MGC][t*dim+d] - made[feature.MGC][j*dim+d])
		squares += difference * difference
	}
	s.Frames++
	s.Distortion += math.Sqrt(2 * squares)
	switch voiced := naturalF0 != feature.Unvoiced; {
	case voiced != (madeF0 != feature.Unvoiced):
		s.WrongVoice++
	case voiced:
		difference := float64(naturalF0 - madeF0)
		s.Voiced++
		s.LogF0Squares += difference * difference
	}
}

// Add adds other to s.
func (s *Sums) Add(other Sums) {
	s.Utterances += other.Utterances
	s.Phones += other.Phones
	s.Syllables += other.Syllables
	s.Frames += other.Frames
	s.Voiced += other.Voiced
	s.WrongVoice += other.WrongVoice
	s.Distortion += other.Distortion
	s.LogF0Squares += other.LogF0Squares
	s.DurationSquares += other.DurationSquares
	s.SyllableSquares += other.SyllableSquares
	s.Judged += other.Judged
	s.WrongTones += other.WrongTones
	s.WrongNatural += other.WrongNatural
	s.Warped.add(other.Warped)
}

// Estimate returns the scores.
func (s *Sums) Estimate() Scores {
	given := func(count int, value float64) *float64 {
		if count == 0 {
			return nil
		}
		return &value
	}
	w := s.Warped
	return Scores{
		Utterances:   s.Utterances,
		MCD:          given(s.Frames, 10/math.Ln10*s.Distortion/float64(s.Frames)),
		F0RMSE:       given(s.Voiced, 1200/math.Ln2*math.Sqrt(s.LogF0Squares/float64(s.Voiced))),
		VoicingError: given(s.Frames, 100*float64(s.WrongVoice)/float64(s.Frames)),
		DurationRMSE: given(s.Phones, 1000*math.Sqrt(s.DurationSquares/float64(s.Phones))),
		SyllableRMSE: given(s.Syllables, 1000*math.Sqrt(s.SyllableSquares/float64(s.Syllables))),
		ToneErrors: ToneErrors{
			given(s.Judged, 100*float64(s.WrongTones)/float64(s.Judged)),
			given(s.Judged, 100*float64(s.WrongNatural)/float64(s.Judged)),
		},
		WarpedMCD:          given(w.Frames, 10/math.Ln10*w.Distortion/float64(w.Frames)),
		WarpedF0RMSE:       given(int(math.Ceil(w.Voiced)), 1200/math.Ln2*math.Sqrt(w.LogF0Squares/w.Voiced)),
		WarpedVoicingError: given(w.Frames, 100*w.WrongVoice/float64(w.Frames)),
	}
}

// Generate returns what a voice says with phones that end at the given frames or, for nil, at its own pace.
func Generate(v *model.Voice, tokens []acoustic.Token, phoneEnds []int) feature.Parameters {
	return synth.Generate(v, tokens, synth.Durations(v, tokens, phoneEnds), synth.Options{NoGlobalVariance: true})
}
