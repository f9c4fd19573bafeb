// Package codeword gives syllables small numbers that trees can ask about. They
// are fields appended to a label, as in
//
//	…/Uw:3/&CW/CFb:4/LDur:x/CDur:2/RDur:5/
//
// The package knows nothing of what they measure.
package codeword

import (
	"math"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/text/tone"
	"github.com/tutti-speech/tutti/internal/textfile"
)

// Levels is the number of codewords of a field. They count from 0.
const Levels = 8

// Quantise returns the codeword of a z-score. The mean lies in the middle of codeword 4,
// since on a border rounding errors would decide.
func Quantise(z float64) uint8 {
	const step = 0.6 // standard deviations
	return uint8(min(max(math.Round(z/step)+Levels/2, 0), Levels-1))
}

const (
	mark   = label.CodewordMark
	absent = 'x'
)

// Field is a number that each syllable has.
type Field struct {
	Name string // of letters. Its key is C and the name.
	// Neighbours adds the keys with L and R, for the previous and the next syllable.
	Neighbours bool
}

// Fields is all that a voice's labels carry, in order.
type Fields []Field

// Codes holds a codeword for each of an utterance's prosody.Syllables, and each field.
type Codes [][]uint8

// Predictor predicts codewords from text alone.
type Predictor interface {
	Fields() Fields
	// Predict reads the tokens' phones, tones, syllable marks and answers to the plain questions.
	Predict(tokens []acoustic.Token) Codes
}

// FieldsOf returns none for nil.
func FieldsOf(p Predictor) Fields {
	if p == nil {
		return nil
	}
	return p.Fields()
}

// key is one place in a label.
type key struct {
	name        string
	field, side int // the side is 0, 1 or 2, for L, C or R
}

func (fields Fields) keys() (keys []key) {
	for i, field := range fields {
		for side, letter := range []string{"L", "C", "R"} {
			if field.Neighbours || letter == "C" {
				keys = append(keys, key{letter + field.Name, i, side})
			}
		}
	}
	return keys
}

// tokenValues returns what each token has at each key: a digit, or absent. A pause has
// no syllable of its own, and neighbours reach across it.
func tokenValues(keys []key, tokens []acoustic.Token, codes Codes) [][]byte {
	syllables := prosody.Syllables(tokens, nil)
	values := make([][]byte, len(tokens))
	next := 0
	for i := range tokens {
		if next < len(syllables) && syllables[next].FirstToken == i {
			next++
		}
		sides := [3]int{next - 2, next - 1, next}
		if tokens[i].Tone == 0 {
			sides = [3]int{next - 1, -1, next}
		}
		values[i] = slices.Repeat([]byte{absent}, len(keys))
		for k, key := range keys {
			if s := sides[key.side]; 0 <= s && s < len(codes) {
				values[i][k] = '0' + codes[s][key.field]
			}
		}
	}
	return values
}

func suffix(keys []key, values []byte) string {
	text := []byte(mark)
	for k, key := range keys {
		text = append(append(text, key.name...), ':', values[k], '/')
	}
	return string(text)
}

// template is a suffix with ? for each value.
func template(keys []key) string { return suffix(keys, slices.Repeat([]byte{'?'}, len(keys))) }

// fits reports whether a label's byte matches a template's.
func fits(b, inTemplate byte) bool {
	if inTemplate == '?' {
		return b == absent || '0' <= b && b < '0'+Levels
	}
	return b == inTemplate
}

func hasCodewords(l label.Label) bool { return strings.Contains(l.Context, mark) }

// Strip returns labels without their fields.
func Strip(labels label.Sequence) label.Sequence {
	if slices.ContainsFunc(labels.Labels, hasCodewords) {
		labels.Labels = slices.Clone(labels.Labels)
		for i, l := range labels.Labels {
			labels.Labels[i].Context, _, _ = strings.Cut(l.Context, mark)
		}
	}
	return labels
}

// Complete returns labels with the predicted codewords appended, or as they are
// if they carry the fields already. The questions are those that Extend gives.
// A fault is a *textfile.Error without a file's name.
func Complete(labels label.Sequence, tones *tone.Finder, questions *question.Set, p Predictor) (label.Sequence, error) {
	blank := template(p.Fields().keys())
	if slices.ContainsFunc(labels.Labels, hasCodewords) {
		return labels, checkCodewords(labels, blank)
	}
	tokens, err := Tokens(labels, tones)
	if err != nil {
		return labels, err
	}
	for i, l := range labels.Labels {
		tokens[i].Answers = make(question.Answers, questions.Words())
		questions.Answer(l.Context+blank, tokens[i].Answers)
	}
	return p.Fields().Label(labels, tokens, p.Predict(tokens)), nil
}

// Label returns labels that carry these codewords, in place of any others.
func (fields Fields) Label(labels label.Sequence, tokens []acoustic.Token, codes Codes) label.Sequence {
	keys := fields.keys()
	labels.Labels = slices.Clone(Strip(labels).Labels)
	for i, values := range tokenValues(keys, tokens, codes) {
		labels.Labels[i].Context += suffix(keys, values)
	}
	return labels
}

// Tokens returns the phones of labels and, unless tones is nil, their tones and syllable marks.
func Tokens(labels label.Sequence, tones *tone.Finder) ([]acoustic.Token, error) {
	tokens := make([]acoustic.Token, len(labels.Labels))
	for i, l := range Strip(labels).Labels {
		tokens[i].Phone = label.Phone(l.Context)
		if tones == nil {
			continue
		}
		found, opens, err := tones.Find(l.Context)
		if err != nil {
			return nil, textfile.Errorf("", l.Line, "%v", err)
		}
		tokens[i].Tone, tokens[i].Opens = uint8(found), opens
	}
	return tokens, nil
}

func checkCodewords(labels label.Sequence, template string) error {
	for _, l := range labels.Labels {
		_, fields, _ := strings.Cut(l.Context, mark)
		if !slices.EqualFunc([]byte(mark+fields), []byte(template), fits) {
			return textfile.Errorf("", l.Line, "the label lacks this voice's codewords; "+
				"end every label in %s with 0 to %d or %c for each ?, or cut them all at %s",
				template, Levels-1, absent, mark)
		}
	}
	return nil
}
