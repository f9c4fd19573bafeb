package score

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/kernel/segment"
)

// maxWarpCells bounds the memory of a warp, at a byte a cell. Recordings of
// over half a minute are therefore warped within a band about the diagonal.
const maxWarpCells = 1 << 25

// span is the frames from first to end-1.
type span struct{ first, end int }

// The cell that the best path to a cell comes from.
const (
	fromBoth byte = iota
	fromNatural
	fromSynthetic
)

// warp is dynamic time warping on the Euclidean distance of cepstra, without c0. It returns
// the synthetic frames that each natural one is matched with.
func warp(natural, synthetic []float32, dim, maxCells int) []span {
	rows, columns := len(natural)/dim, len(synthetic)/dim
	if rows == 1 {
		return []span{{0, columns}}
	}
	// Neighbouring rows' bands must overlap, or there would be no path.
	width := min(columns, max(maxCells/rows, 2*(columns/rows+1)))
	firstOf := func(row int) int { return row * (columns - width) / (rows - 1) }
	distances := newDistances(synthetic, dim)
	steps := make([]byte, rows*width)
	// These hold column j at j+1. The path enters at the corner before the first cell.
	previous := slices.Repeat([]float32{float32(math.Inf(1))}, columns+1)
	current := slices.Clone(previous)
	previous[0] = 0
	for i := range rows {
		first := firstOf(i)
		above, own, taken := previous[first:][:width+1], current[first:][:width+1], steps[i*width:][:width]
		own[0] = float32(math.Inf(1))
		for j, distance := range distances.from(natural[i*dim:][:dim], first, width) {
			best, step := above[j], fromBoth
			if above[j+1] < best {
				best, step = above[j+1], fromNatural
			}
			if own[j] < best {
				best, step = own[j], fromSynthetic
			}
			own[j+1], taken[j] = best+distance, step
		}
		previous, current = current, previous
	}

	matched := make([]span, rows)
	for i, j := rows-1, columns-1; i >= 0; {
		matched[i] = span{j, max(matched[i].end, j+1)}
		step := steps[i*width+j-firstOf(i)]
		if step != fromSynthetic {
			i--
		}
		if step != fromNatural {
			j--
		}
	}
	return matched
}

// distances finds those from one frame to many at a time, as |a|² + |b|² - 2a·b.
type distances struct {
	stride int
	terms  []float32 // a row for each coefficient from c1, with a column for each frame
	norms  []float32 // |b|²
	row    []float32
	scaled []float32 // -2a
}

func newDistances(frames []float32, dim int) *distances {
	stride := len(frames)/dim + segment.ProductColumns32
	d := &distances{
		stride: stride, terms: make([]float32, (dim-1)*stride),
		norms: make([]float32, stride), row: make([]float32, stride), scaled: make([]float32, dim-1),
	}
	for t := range len(frames) / dim {
		for k, x := range frames[t*dim+1:][:dim-1] {
			d.terms[k*stride+t] = x
			d.norms[t] += x * x
		}
	}
	return d
}

// from returns the distances to count frames from first on. They last until the next call.
func (d *distances) from(frame []float32, first, count int) []float32 {
	var norm float32
	for k, x := range frame[1:] {
		d.scaled[k] = -2 * x
		norm += x * x
	}
	row := d.row[:segment.RoundUp(count, segment.ProductColumns32)]
	copy(row, d.norms[first:])
	segment.AddProduct32(row, d.scaled, d.terms[first:],
		segment.Shape{Rows: 1, Inner: len(d.scaled), Columns: len(row), AInner: 1, B: d.stride})
	for j, square := range row[:count] {
		row[j] = float32(math.Sqrt(math.Abs(float64(square + norm)))) // rounding may leave it just below 0
	}
	return row[:count]
}
