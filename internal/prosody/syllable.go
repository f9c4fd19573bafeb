package prosody

import (
	"github.com/tutti-speech/tutti/internal/acoustic"
)

// Syllable is a syllable's place in an utterance.
type Syllable struct {
	Start, End           int // its first frame, and the one after its last
	FirstToken, EndToken int // the same for its phones
	Tone                 int // from 0, in tone.System.Names
	Phrase               int // from 0; pauses separate phrases
}

// Syllables groups the phones that have tones. A syllable starts at a phone that
// opens one, after a pause, and where the tone changes. With nil for phoneEnds,
// every Start and End is 0.
func Syllables(tokens []acoustic.Token, phoneEnds []int) []Syllable {
	var syllables []Syllable
	start, phrase := 0, -1
	for i, token := range tokens {
		end := 0
		if phoneEnds != nil {
			end = phoneEnds[i]
		}
		if token.Tone > 0 {
			if i == 0 || tokens[i-1].Tone == 0 {
				phrase++
			}
			if i == 0 || token.Opens || token.Tone != tokens[i-1].Tone {
				syllables = append(syllables, Syllable{Start: start, FirstToken: i, Tone: int(token.Tone) - 1, Phrase: phrase})
			}
			last := &syllables[len(syllables)-1]
			last.End, last.EndToken = end, i+1
		}
		start = end
	}
	return syllables
}
