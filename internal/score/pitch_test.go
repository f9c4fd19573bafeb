package score

import (
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/synth"
)

func TestPitchAloneIsThatOfAllStreams(t *testing.T) {
	v, tokens, ends := flatVoice(), []acoustic.Token{{Phone: "a"}, {Phone: "a"}}, []int{9, 30}
	for state := range hsmm.States {
		v.Model.Banks[hsmm.States+state].Mean[0] += 0.1 * float32(state)
	}
	v.Model.Banks[hsmm.States].Voiced[0], v.LogGain = 0, -1
	all := synth.Generate(v, tokens, synth.Durations(v, tokens, ends), synth.Options{NoGlobalVariance: true})
	if got, want := Pitch(v, tokens, ends), all[1]; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
