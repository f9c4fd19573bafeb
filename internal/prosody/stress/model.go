// Package stress learns the stress of syllables without labels, after Moungsri, Koriyama
// and Kobayashi (2016): a Bayesian GP-LVM projects each syllable's duration and F0
// contour onto three latents. It also predicts those from text.
package stress

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/prosody/codeword"
)

// The projections.
const (
	None      = "none"
	Single    = "single"    // all tones into one space
	Separated = "separated" // each tone into its own
)

// Dimensions is the number of a syllable's latents. Over the training syllables of a
// space, each has a mean of 0 and a variance of 1. The first grows with duration and F0 movement.
const Dimensions = 3

// maxTones is what acoustic.Token can tell apart.
const maxTones = math.MaxUint8

// Model is what a voice keeps of stress. It is a codeword.Predictor.
type Model struct {
	projection string
	plain      int
	spaces     []*space     // nil where there was no syllable
	predictors []*Predictor // of each tone
	pictures   []Picture
}

// Projection returns Single or Separated, or None for a nil model.
func (m *Model) Projection() string {
	if m == nil {
		return None
	}
	return m.projection
}

// Tones returns the number of the language's tones.
func (m *Model) Tones() int { return len(m.predictors) }

// Plain returns the number of the questions whose answers the model reads.
func (m *Model) Plain() int { return m.plain }

// WithPredictors returns a model with a predictor for each tone, learned from the answers to that many questions.
func (m *Model) WithPredictors(plain int, predictors []*Predictor) *Model {
	next := *m
	next.plain, next.predictors = plain, predictors
	return &next
}

// spaceOf returns the index of a tone's space.
func spaceOf(projection string, tone int) int {
	if projection == Single {
		return 0
	}
	return tone
}

// Measured returns a copy of an utterance's tokens with the Stress of its audio.
// Its phones end at those frames. A tone that training lacked has a Stress of zeros.
func (m *Model) Measured(
	tokens []acoustic.Token, phoneEnds []int, c prosody.Contour, speaker Speaker,
) []acoustic.Token {
	tokens = slices.Clone(tokens)
	syllables := prosody.Syllables(tokens, phoneEnds)
	for i, data := range Measure(c, syllables) {
		var stress [Dimensions]float32
		if at := spaceOf(m.projection, data.Tone); at < len(m.spaces) && m.spaces[at] != nil {
			s := m.spaces[at]
			stress = s.stress(s.Infer(speaker.outputs(&data, s.Outputs())))
		}
		setStress(tokens, syllables[i], stress)
	}
	return tokens
}

func setStress(tokens []acoustic.Token, s prosody.Syllable, stress [Dimensions]float32) {
	for i := s.FirstToken; i < s.EndToken; i++ {
		tokens[i].Stress = stress[:]
	}
}

// Complete returns a copy in which all tokens of a syllable share one Stress: the first
// that any of them has, with NaN or absent elements predicted.
func (m *Model) Complete(tokens []acoustic.Token) []acoustic.Token {
	tokens = slices.Clone(tokens)
	for _, s := range prosody.Syllables(tokens, nil) {
		var stress [Dimensions]float32
		own := tokens[s.FirstToken:s.EndToken]
		if s.Tone < len(m.predictors) {
			stress = m.predictors[s.Tone].predict(own)
		}
		if i := slices.IndexFunc(own, func(t acoustic.Token) bool { return len(t.Stress) > 0 }); i >= 0 {
			for q, given := range own[i].Stress[:min(len(own[i].Stress), Dimensions)] {
				if numeric.Finite(given) {
					stress[q] = given
				}
			}
		}
		setStress(tokens, s, stress)
	}
	return tokens
}

var fields = codeword.Fields{
	{Name: "StressA", Neighbours: true}, {Name: "StressB", Neighbours: true}, {Name: "StressC", Neighbours: true},
}

// Fields returns a field for each latent. A nil model has none.
func (m *Model) Fields() codeword.Fields {
	if m == nil {
		return nil
	}
	return fields
}

// Predict returns the codewords of what Complete gives.
func (m *Model) Predict(tokens []acoustic.Token) (codes codeword.Codes) {
	tokens = m.Complete(tokens)
	for _, s := range prosody.Syllables(tokens, nil) {
		own := make([]uint8, Dimensions)
		for q, z := range tokens[s.FirstToken].Stress {
			own[q] = codeword.Quantise(float64(z))
		}
		codes = append(codes, own)
	}
	return codes
}
