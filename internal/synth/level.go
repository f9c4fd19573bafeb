package synth

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/model"
)

// loudestSample leaves 7 dB of room above the peak of a dozen sentences, for the
// louder ones among all others.
const loudestSample = 14000

// Peak returns the highest sample that v would make of some tokens, with global
// variance, if nothing scaled it down.
func Peak(v *model.Voice, tokens []acoustic.Token) (float64, error) {
	const lowered = 5 // nats of amplitude, which keep the vocoder from scaling
	quiet := *v
	quiet.LogGain -= lowered
	speech, err := SpeakTokens(&quiet, tokens, Options{})
	if err != nil {
		return 0, err
	}
	return math.Exp(lowered) * float64(max(slices.Max(speech.Samples), -slices.Min(speech.Samples))), nil
}

// SafeLogGain returns the model.Voice.LogGain for a voice whose highest Peak over a
// dozen sentences is given.
func SafeLogGain(peak float64) float32 { return float32(min(0, math.Log(loudestSample/peak))) }
