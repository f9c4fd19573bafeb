package hsmm

import (
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/label"
)

// Generate returns each stream's likeliest static values (maximum likelihood parameter
// generation). A state is voiced if its weight is over ½.
func (m *Model) Generate(tokens []acoustic.Token, durations []int, g acoustic.Generation) feature.Parameters {
	total := 0
	for _, length := range durations {
		total += length
	}
	static := make([][]float32, len(m.Streams))
	for s, stream := range m.Streams {
		if g.PitchOnly && s != feature.LF0 {
			continue
		}
		static[s] = slices.Repeat([]float32{feature.Unvoiced}, total*stream.Dim)
		stays, frames := staysOf(m.Banks[s*States:], tokens, durations)
		p := newTrajectory(stays, frames)
		for d := range stream.Dim {
			p.setUp(d, stream.Dim)
			p.solve()
			if s < len(g.Variance) && len(g.Variance[s].Mean) > 0 {
				p.widen(float64(g.Variance[s].Mean[d]), float64(g.Variance[s].Variance[d]))
			}
			for i, f := range frames {
				static[s][f.time*stream.Dim+d] = float32(p.values[pad+i])
			}
		}
	}
	return static
}

// stay is the time spent in one state.
type stay struct {
	mean, variance []float32
	frames         int
}

// timedFrame is a frame that has a value in some stream.
type timedFrame struct {
	time   int
	speech float64 // 1, or 0 in a pause
}

// staysOf lists a stream's states and their frames, less the unvoiced ones.
func staysOf(banks []Bank, tokens []acoustic.Token, durations []int) (stays []stay, frames []timedFrame) {
	end := 0
	for j, length := range durations {
		end += length
		token, bank := tokens[j/States], &banks[j%States]
		leaf, size := bank.Tree.Leaf(token.Answers), bank.Size()
		if bank.Layout.MultiSpace && bank.Voiced[leaf*Windows] <= 0.5 {
			continue
		}
		stays = append(stays, stay{bank.Mean[leaf*size:][:size], bank.Variance[leaf*size:][:size], length})
		speech := 1.0
		if label.IsPause(token.Phone) {
			speech = 0
		}
		for t := end - length; t < end; t++ {
			frames = append(frames, timedFrame{t, speech})
		}
	}
	return stays, frames
}
