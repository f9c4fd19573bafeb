package score

import (
	"math"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/pkg/feature"
	"github.com/tutti-speech/tutti/pkg/hsmm"
	"github.com/tutti-speech/tutti/pkg/tree"
	"github.com/tutti-speech/tutti/pkg/voice"
)

// flatVoice says zeros at 100 Hz, for two frames a state.
func flatVoice() *voice.Voice {
	analysis := feature.DefaultConfig()
	analysis.Order = 2
	m := hsmm.NewMonophones(voice.Streams(analysis), []string{"a", "pau"})
	for i := range m.Banks {
		b := &m.Banks[i]
		b.Tree, b.Mean, b.Variance = &tree.Tree{}, make([]float32, b.Size()), slices.Repeat([]float32{1}, b.Size())
		if b.Layout.MultiSpace {
			b.Mean[0], b.Voiced = float32(math.Log(100)), []float32{1, 1, 1}
		}
	}
	m.Banks[m.DurationBank()].Mean = []float32{2, 2, 2, 2, 2}
	return &voice.Voice{Analysis: analysis, Model: m}
}

func TestScoresOfKnownErrors(t *testing.T) {
	// The pause is wrong in every way, and must not count. The vowel is 6 frames
	// too long, an octave high, and unvoiced in its last quarter.
	octave := float32(math.Log(200))
	u := &hsmm.Utterance{Frames: 23, Tokens: []hsmm.Token{{Phone: "pau"}, {Phone: "a"}}, Static: [][]float32{
		slices.Concat(slices.Repeat([]float32{9, 9, 9}, 7), slices.Repeat([]float32{5, 0.3, 0.4}, 16)),
		slices.Concat(slices.Repeat([]float32{9}, 7), slices.Repeat([]float32{octave}, 12), slices.Repeat([]float32{feature.Unvoiced}, 4)),
	}}
	var one, two Sums
	one.Accumulate(flatVoice(), u, []int{7, 23})
	two.Add(one)
	two.Add(one)
	got := two.Estimate()
	for name, pair := range map[string][2]float64{
		"MCD": {*got.MCD, 10 / math.Ln10 * math.Sqrt2 * 0.5}, "F0": {*got.F0RMSE, 1200},
		"voicing": {*got.VoicingError, 25}, "duration": {*got.DurationRMSE, 30}, "utterances": {float64(got.Utterances), 2},
	} {
		if !(math.Abs(pair[0]-pair[1]) < 0.01) {
			t.Errorf("%s is %v, want %v", name, pair[0], pair[1])
		}
	}
}

func TestNothingVoicedHasNoF0Score(t *testing.T) {
	var s Sums
	s.Accumulate(flatVoice(), &hsmm.Utterance{Frames: 5, Tokens: []hsmm.Token{{Phone: "a"}}, Static: [][]float32{make([]float32, 15), slices.Repeat([]float32{feature.Unvoiced}, 5)}}, []int{5})
	if got := s.Estimate(); got.F0RMSE != nil || *got.VoicingError != 100 {
		t.Errorf("got %+v", got)
	}
}
