package tonal

import (
	"errors"
	"math"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/prosody/codeword"
)

// The sets of features.
const (
	None       = "none"
	Intonation = "pi"    // Fb and Ap
	All        = "pi+tg" // and the geometry of each syllable
)

var fields = codeword.Fields{
	base: {Name: "Fb"}, phrase: {Name: "Ap"},
	initial: {Name: "Ini", Neighbours: true}, duration: {Name: "Dur", Neighbours: true},
	slope: {Name: "Slp", Neighbours: true}, amplitude: {Name: "At", Neighbours: true},
}

// DependsOnTone reports whether the field with that index is predicted from tones.
func DependsOnTone(field int) bool { return field >= initial }

// Means is what a voice keeps of its tonal features. It is a codeword.Predictor.
type Means struct {
	Set   string `json:"set"` // Intonation or All
	Table Table  `json:"table"`
}

// Validate reports whether the means suit a language with that many tones.
func (m *Means) Validate(tones int) error {
	if m.Set != Intonation && m.Set != All || tones == 0 || len(m.Table) != positions*tones {
		return errors.New("the tonal features do not suit the tones")
	}
	return nil
}

// Fields returns the fields of the set. Nil means have none.
func (m *Means) Fields() codeword.Fields {
	switch {
	case m == nil:
		return nil
	case m.Set == Intonation:
		return fields[:initial:initial]
	}
	return fields
}

// Predict returns the codewords of the means. All speech that is synthesised,
// scored or aligned gets its codewords here.
func (m *Means) Predict(tokens []acoustic.Token) codeword.Codes {
	return m.Quantise(tokens, nil, Scale{})
}

// Quantise returns the codewords of a speaker's measured values. Means replace missing values.
func (m *Means) Quantise(tokens []acoustic.Token, values []Values, scale Scale) codeword.Codes {
	var codes codeword.Codes
	for i, at := range cells(prosody.Syllables(tokens, nil)) {
		own := make([]uint8, len(m.Fields()))
		for f := range own {
			z := 0.0
			if at[f] < len(m.Table) {
				z = m.Table[at[f]][f]
			}
			if i < len(values) {
				measured := (float64(values[i][f]) - scale.Mean[f]) / scale.Deviation[f]
				if math.Abs(measured) <= math.MaxFloat32 {
					z = measured
				}
			}
			own[f] = codeword.Quantise(z)
		}
		codes = append(codes, own)
	}
	return codes
}
