package synth

import (
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/label"
)

// Generate returns each stream's likeliest static values, frame by frame, given
// the frames of each state of each token. A state is voiced if its weight is
// over ½; the others have feature.Unvoiced.
//
// With globalVariance, streams for which the voice has one vary about as much
// outside pauses as natural speech does. That sounds clearer, and scores worse.
func Generate(v *model.Voice, tokens []acoustic.Token, durations []int, globalVariance bool) [][]float32 {
	global, generate := make([]model.GlobalVariance, len(v.Model.Streams)), fromStates
	if globalVariance {
		copy(global, v.GlobalVariance)
	}
	if v.Regression != nil {
		generate = fromProcesses
	}
	static := generate(v, tokens, durations, global)
	for i := 0; i < len(static[feature.MGC]); i += v.Model.Streams[0].Dim {
		static[feature.MGC][i] += v.LogGain
	}
	return static
}

func fromStates(v *model.Voice, tokens []acoustic.Token, durations []int, global []model.GlobalVariance) [][]float32 {
	total := 0
	for _, length := range durations {
		total += length
	}
	static := make([][]float32, len(v.Model.Streams))
	for s, stream := range v.Model.Streams {
		static[s] = slices.Repeat([]float32{feature.Unvoiced}, total*stream.Dim)
		segments, frames := segmentsOf(v.Model.Banks[s*hsmm.States:], tokens, durations)
		p := newTrajectory(segments, frames)
		for d := range stream.Dim {
			p.pose(d, stream.Dim)
			p.solve()
			if len(global[s].Mean) > 0 {
				p.widen(float64(global[s].Mean[d]), float64(global[s].Variance[d]))
			}
			for i, f := range frames {
				static[s][f.time*stream.Dim+d] = float32(p.values[pad+i])
			}
		}
	}
	return static
}

// segment is a stay in one state.
type segment struct {
	mean, variance []float32
	frames         int
}

// frame is a frame that has a value in some stream.
type frame struct {
	time   int
	speech float64 // 1, or 0 in a pause
}

// segmentsOf lists a stream's states and their frames, less the unvoiced ones.
func segmentsOf(banks []hsmm.Bank, tokens []acoustic.Token, durations []int) (segments []segment, frames []frame) {
	end := 0
	for j, length := range durations {
		end += length
		token, bank := tokens[j/hsmm.States], &banks[j%hsmm.States]
		leaf, size := bank.Tree.Leaf(token.Answers), bank.Size()
		if bank.Layout.MultiSpace && bank.Voiced[leaf*hsmm.Windows] <= 0.5 {
			continue
		}
		segments = append(segments, segment{bank.Mean[leaf*size:][:size], bank.Variance[leaf*size:][:size], length})
		speech := 1.0
		if label.IsPause(token.Phone) {
			speech = 0
		}
		for t := end - length; t < end; t++ {
			frames = append(frames, frame{t, speech})
		}
	}
	return segments, frames
}
