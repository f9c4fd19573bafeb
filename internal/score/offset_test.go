package score

import (
	"math"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

func TestRemovingOffsetsLeavesOnlyTheShape(t *testing.T) {
	// Two recordings lie an octave above the voice, one a semitone more and one less, and their c2 0.1 either side of 3.
	v, ends := flatVoice(), []int{10}
	score := func(remove Offsets) (Scores, Offsets) {
		var sums Sums
		var found Offsets
		for _, side := range []float32{-1, 1} {
			logF0 := slices.Repeat([]float32{float32(math.Log(200)) + side*math.Ln2/12}, 10)
			logF0[0] = feature.Unvoiced
			u := &acoustic.Utterance{Frames: 10, Tokens: []acoustic.Token{{Phone: "a"}}, Static: [][]float32{
				slices.Repeat([]float32{7, -2, 3 + side/10}, 10), logF0,
			}}
			var own Offsets
			sums.Accumulate(v, u, ends, remove.Timed.Remove(Generate(v, u.Tokens, ends)), nil, &own.Timed)
			sums.Warped.Accumulate(u.Static, remove.Warped.Remove(Generate(v, u.Tokens, nil)), &own.Warped)
			found.Add(own)
		}
		return sums.Estimate(), found
	}
	plain, offsets := score(Offsets{})
	moved, _ := score(offsets)
	mcd := 10 / math.Ln10 * math.Sqrt2 * 0.1
	for name, pair := range map[string][2]float64{
		"F0 with its offset": {*plain.F0RMSE, math.Hypot(1200, 100)},
		"F0":                 {*moved.F0RMSE, 100}, "warped F0": {*moved.WarpedF0RMSE, 100},
		"MCD": {*moved.MCD, mcd}, "warped MCD": {*moved.WarpedMCD, mcd}, "voicing": {*moved.VoicingError, 10},
	} {
		if !(math.Abs(pair[0]-pair[1]) < 0.01) {
			t.Errorf("%s is %v, want %v", name, pair[0], pair[1])
		}
	}
}

func TestAnOffsetWithoutVoicedFramesMovesNoPitch(t *testing.T) {
	made := feature.Parameters{{1, 1, 1, 1}, {5, feature.Unvoiced}}
	(&Offset{Frames: 2, Cepstrum: []float64{0, 4}}).Remove(made)
	if want := []float32{1, 3, 1, 3, 5, feature.Unvoiced}; !slices.Equal(slices.Concat(made...), want) {
		t.Errorf("got %v, want %v", made, want)
	}
}
