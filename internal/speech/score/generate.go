package score

import (
	"github.com/tutti-speech/tutti/internal/speech/hsmm"
	"github.com/tutti-speech/tutti/internal/speech/synth"
	"github.com/tutti-speech/tutti/internal/speech/voice"
)

// AtTimes returns the features that v generates for phones that end at the given frames.
func AtTimes(v *voice.Voice, tokens []hsmm.Token, phoneEnds []int) [][]float32 {
	return synth.Generate(v, tokens, durationsAt(v, tokens, phoneEnds), false)
}

// PitchAtTimes is AtTimes for log F0 alone, which takes an HSMM far less time.
func PitchAtTimes(v *voice.Voice, tokens []hsmm.Token, phoneEnds []int) []float32 {
	if v.Regression != nil {
		return AtTimes(v, tokens, phoneEnds)[1]
	}
	pitch := &hsmm.Model{Streams: v.Model.Streams[1:2], Banks: v.Model.Banks[hsmm.States:]}
	return synth.Generate(&voice.Voice{Model: pitch}, tokens, durationsAt(v, tokens, phoneEnds), false)[0]
}

func durationsAt(v *voice.Voice, tokens []hsmm.Token, phoneEnds []int) []int {
	lengths, start := make([]int, len(phoneEnds)), 0
	for i, end := range phoneEnds {
		lengths[i], start = end-start, end
	}
	return synth.FitDurations(v.Model, tokens, lengths)
}
