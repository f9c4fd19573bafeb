package score

import (
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/synth"
)

// AtTimes returns the features that v generates for phones that end at the given frames.
func AtTimes(v *model.Voice, tokens []acoustic.Token, phoneEnds []int) [][]float32 {
	return synth.Generate(v, tokens, durationsAt(v, tokens, phoneEnds), false)
}

// PitchAtTimes is AtTimes for log F0 alone, which takes an HSMM far less time.
func PitchAtTimes(v *model.Voice, tokens []acoustic.Token, phoneEnds []int) []float32 {
	if v.Regression != nil {
		return AtTimes(v, tokens, phoneEnds)[1]
	}
	pitch := &hsmm.Model{Streams: v.Model.Streams[1:2], Banks: v.Model.Banks[hsmm.States:]}
	return synth.Generate(&model.Voice{Model: pitch}, tokens, durationsAt(v, tokens, phoneEnds), false)[0]
}

func durationsAt(v *model.Voice, tokens []acoustic.Token, phoneEnds []int) []int {
	lengths, start := make([]int, len(phoneEnds)), 0
	for i, end := range phoneEnds {
		lengths[i], start = end-start, end
	}
	return synth.FitDurations(v.Model, tokens, lengths)
}
