package hsmm

import (
	"github.com/tutti-speech/tutti/internal/kernel/segment"
	"github.com/tutti-speech/tutti/internal/speech/question"
	"github.com/tutti-speech/tutti/internal/speech/tree"
)

// Utterance is a recording and the phones said in it.
type Utterance struct {
	Speaker int
	Frames  int
	// Static holds each stream's values frame by frame, without deltas. Stream
	// 0 starts each frame with the log energy.
	Static [][]float32
	Tokens []Token
	Timed  bool // whether Token.End is known
	// Transform, unless nil, maps the observations before they are scored and
	// counted. Likelihoods include its Jacobians.
	Transform *Transform
}

// Token is one phone in its context.
type Token struct {
	Phone   string
	Answers question.Answers
	End     int // the frame after its last
	// Tone counts a language's tones from 1, and is 0 for none. Opens marks the
	// first phone of a syllable, where that is known. The HSMM uses neither.
	Tone  uint8
	Opens bool
	// Stress is nil, or the latents of the token's syllable.
	Stress []float32
}

// PhoneEnds returns the end of each phone: by its label if that has times, and
// otherwise by an alignment.
func (u *Utterance) PhoneEnds(a Alignment) []int {
	if !u.Timed {
		return a.PhoneEnds()
	}
	ends := make([]int, len(u.Tokens))
	for i, token := range u.Tokens {
		ends[i] = token.End
	}
	return ends
}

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

// observations is one stream of an utterance with its deltas, laid out both
// ways: scoring puts frames across vector lanes, accumulation dimensions.
type observations struct {
	layout        tree.Layout
	width, stride int
	stale         bool      // a mapped view that is yet to be made
	rows          []float32 // rows[t*width+d]
	columns       []float32 // columns[d*stride+t]
	extended      []float32 // the static values with the end frames repeated
}

func (o *observations) load(static []float32, frames int, stream Stream, layout tree.Layout) {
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

// sized returns n values of arbitrary content, in buffer if it has room.
func sized[T any](buffer []T, n int) []T {
	if cap(buffer) < n {
		return make([]T, n, n+n/8)
	}
	return buffer[:n]
}
