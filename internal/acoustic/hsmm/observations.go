package hsmm

import (
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/kernel/segment"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

// voicedAbove separates real values from the marker of unvoiced frames, -1e10.
const voicedAbove = -1e9

// rowWidth returns the length of a padded observation: the values (zero where
// unvoiced), a voicing flag for each if multi-space, a 1, and zeros. Weighted
// sums of such rows hold every count that an estimate needs.
func rowWidth(layout tree.Layout) int { return segment.RoundUp(oneColumn(layout)+1, segment.Lanes64) }

func oneColumn(layout tree.Layout) int {
	if layout.MultiSpace {
		return 2 * layout.Gaussians
	}
	return layout.Dim
}

// countColumn returns the column that counts the observations of value d.
func countColumn(layout tree.Layout, d int) int {
	if layout.MultiSpace {
		return layout.Gaussians + d
	}
	return layout.Dim
}

// observations is one stream of an utterance with its deltas. Scoring reads it by
// columns, and accumulation by rows, so that both fill their vectors.
type observations struct {
	layout        tree.Layout
	width, stride int
	stale         bool      // a mapped view that is yet to be made
	rows          []float32 // rows[t*width+d]
	columns       []float32 // columns[d*stride+t]
	extended      []float32 // the static values with the end frames repeated
}

func (o *observations) load(static []float32, frames int, stream feature.Stream, layout tree.Layout) {
	padded := segment.RoundUp(frames, segment.Lanes64)
	o.layout, o.width = layout, rowWidth(layout)
	// An odd number of cache lines keeps the columns in different cache sets.
	o.stride = segment.RoundUp(frames, segment.ProductColumns32) + segment.Lanes32
	o.rows = sized(o.rows, padded*o.width+segment.Lanes32)
	o.columns = sized(o.columns, o.width*o.stride)

	dim := stream.Dim
	o.extended = sized(o.extended, (frames+2)*dim+segment.Lanes32)
	copy(o.extended, static[:dim])
	copy(o.extended[dim:], static)
	copy(o.extended[(frames+1)*dim:], static[(frames-1)*dim:])
	if stream.MultiSpace {
		multiSpaceRows(o.rows, o.extended, frames)
	} else {
		segment.Deltas(o.rows, o.extended, frames, dim, o.width)
	}
	segment.Transpose(o.columns, o.rows, padded, o.width, o.stride)
}

// A delta is voiced only where all three frames under its window are.
func multiSpaceRows(rows, extended []float32, frames int) {
	for t := range frames {
		row := (*[8]float32)(rows[8*t:])
		switch previous, x, next := extended[t], extended[t+1], extended[t+2]; {
		case x < voicedAbove:
			*row = [8]float32{6: 1}
		case previous < voicedAbove || next < voicedAbove:
			*row = [8]float32{0: x, 3: 1, 6: 1}
		default:
			*row = [8]float32{x, 0.5 * (next - previous), (previous + next) - 2*x, 1, 1, 1, 1}
		}
	}
}
