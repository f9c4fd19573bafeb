// Package babble makes synthetic features for the tests of recognisers. Each phone
// is a noisy point among mel-cepstra, and each tone a slope of F0.
package babble

import (
	"hash/fnv"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/testkit/fixture"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/language"
)

// Tokens returns some phones, which are separated by spaces.
func Tokens(phones string) (tokens []acoustic.Token) {
	for phone := range strings.FieldsSeq(phones) {
		tokens = append(tokens, acoustic.Token{Phone: phone})
	}
	return tokens
}

// Read returns the first pronunciations of a sentence, between silences.
func Read(l *language.Language, s *language.Sentence) []acoustic.Token {
	tokens := Tokens(language.Silence)
	for _, word := range s.Words {
		for _, syllable := range word.Pronunciations[0] {
			tone := slices.Index(l.Tones().Names, syllable.Tone) + 1
			for i, phone := range syllable.Phones {
				tokens = append(tokens, acoustic.Token{Phone: phone, Tone: uint8(tone), Opens: i == 0})
			}
		}
	}
	return append(tokens, tokens[0])
}

// Say returns speech with fixture.Analysis's analysis, and its true alignment.
// A phone's coefficients have the deviation 1, and noise is that of each token and frame.
func Say(random *rand.Rand, tokens []acoustic.Token, noise float64) (u acoustic.Utterance, a hsmm.Alignment) {
	u = acoustic.Utterance{Tokens: tokens, Static: make([][]float32, 2)}
	point := make([]float64, fixture.Analysis().Order+1)
	since := 0
	for _, token := range tokens {
		hash := fnv.New64()
		hash.Write([]byte(token.Phone))
		own := rand.New(rand.NewPCG(hash.Sum64(), 0))
		for d := range point {
			point[d] = own.NormFloat64() + noise*random.NormFloat64()
		}
		if token.Opens {
			since = 0
		}
		for range hsmm.States {
			for range 3 + random.IntN(2) {
				for _, x := range point {
					value := float32(0.1 * (x + noise*random.NormFloat64()))
					u.Static[feature.MGC] = append(u.Static[feature.MGC], value)
				}
				u.Static[feature.LF0] = append(u.Static[feature.LF0], logF0(token, since))
				u.Frames++
				since++

			}
			a.Ends = append(a.Ends, int32(u.Frames))
		}
	}
	a.Earliest, a.Latest = a.Ends, a.Ends
	return u, a
}

func logF0(token acoustic.Token, frame int) float32 {
	if label.IsPause(token.Phone) || token.Opens && frame < 8 {
		return feature.Unvoiced
	}
	return 5.3 + 0.002*(float32(token.Tone)-3)*float32(frame)
}
