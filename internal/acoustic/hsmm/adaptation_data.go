package hsmm

import (
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/kernel/segment"
)

// minPosterior is the posterior below which a frame is skipped, to save its outer product.
const minPosterior = 1e-3

// AdaptationData is one speaker's untransformed frames, sorted by the leaves that
// they were aligned to. Transforms are estimated from it. It is not safe for
// concurrent use.
type AdaptationData struct {
	layouts   []tree.Layout
	rows      [][]float32         // for each stream, all utterances' padded observations
	frames    [][][]weightedFrame // for each output bank and leaf
	durations sums
	count     int // of frames

	plain, weighted []float64
}

type weightedFrame struct {
	frame  int32
	weight float32
}

// NewAdaptationAccumulator returns an accumulator that gathers AdaptationData, in place
// of statistics, from about that many frames.
func NewAdaptationAccumulator(s *Scorer, search Search, frames int) (*Accumulator, *AdaptationData) {
	m := s.model
	e := &AdaptationData{layouts: layouts(m.Streams), durations: newLeafStatistics(m, 0).banks[m.DurationBank()]}
	for bank := range m.DurationBank() {
		e.frames = append(e.frames, make([][]weightedFrame, m.Leaves(bank)))
		if bank%States == 0 {
			e.rows = append(e.rows, make([]float32, 0, frames*rowWidth(e.layouts[bank])))
		}
	}
	return &Accumulator{scorer: s, search: search, count: e.add}, e
}

func (e *AdaptationData) add(l *lattice, u *Utterance) {
	for k := range l.streams {
		e.rows[k] = append(e.rows[k], l.streams[k].rows[:u.Frames*l.streams[k].width]...)
	}
	for token := range u.Tokens {
		leaves := l.tokenLeaves(token)
		durations := e.durations.row(leaves[l.banks-1])
		durations[States]++
		for state := range States {
			j := token*States + state + 1
			durations[state] += l.nodes[j].mean
			durations[len(durations)/2+state] += l.nodes[j].meanSquare
			start, gamma := l.occupancy(j)
			for k := range l.streams {
				list := &e.frames[k*States+state][leaves[k*States+state]]
				for t, weight := range gamma {
					if weight > minPosterior {
						*list = append(*list, weightedFrame{int32(e.count + start + t), float32(weight)})
					}
				}
			}
		}
	}
	e.count += u.Frames
}

// Occupancy returns the observations of a leaf: its frames, its voiced frames
// if it is multi-space, or its tokens.
func (e *AdaptationData) Occupancy(bank, leaf int) (total float64) {
	if bank == len(e.frames) {
		return e.durations.row(int32(leaf))[States]
	}
	rows := e.rows[bank/States]
	width := rowWidth(e.layouts[bank])
	column := countColumn(e.layouts[bank], 0)
	for _, f := range e.frames[bank][leaf] {
		total += float64(f.weight * rows[int(f.frame)*width+column])
	}
	return total
}

// ScatterWidth returns the padded length of a row of Scatter's matrix.
func ScatterWidth(dim int) int { return segment.RoundUp(dim+1, segment.ProductColumns64) }

// Scatter sets into, dim+1 rows of ScatterWidth(dim), to Σγ·ξξᵀ over a leaf's
// observations, where ξ is one block of an observation followed by a 1.
func (e *AdaptationData) Scatter(into []float64, bank, leaf, block int) {
	layout := e.layouts[bank]
	dim := max(1, layout.Gaussians*layout.Dim/Windows)
	width := ScatterWidth(dim)
	clear(into[:(dim+1)*width])
	if bank == len(e.frames) {
		row := e.durations.row(int32(leaf))
		into[0], into[1] = row[len(row)/2+block], row[block]
		into[width], into[width+1] = row[block], row[States]
		return
	}
	const tile = 32
	rows, rowSize := e.rows[bank/States], rowWidth(layout)
	e.plain = sized(e.plain, tile*width)
	e.weighted = sized(e.weighted, tile*width)
	for frames := range slices.Chunk(e.frames[bank][leaf], tile) {
		clear(e.plain[:len(frames)*width])
		for i, f := range frames {
			row := rows[int(f.frame)*rowSize:]
			plain, weighted := e.plain[i*width:][:dim+1], e.weighted[i*width:][:dim+1]
			for d, x := range row[block*dim:][:dim] {
				plain[d] = float64(x)
				weighted[d] = float64(x) * float64(f.weight)
			}
			one := float64(row[countColumn(layout, block)])
			plain[dim], weighted[dim] = one, one*float64(f.weight)
		}
		segment.AddProduct64(into, e.weighted, e.plain,
			segment.Shape{Rows: dim + 1, Inner: len(frames), Columns: width, C: width, ARow: 1, AInner: width, B: width})
	}
}
