package tree

import (
	"errors"
	"math"
	"slices"
	"unsafe"

	"github.com/tutti-speech/tutti/internal/kernel/split"
)

// Every row of sums starts with its occupancy and the number of rows in it.
const (
	occupancyAt = iota
	rowsAt
)

const (
	// gridBits is how far the grid lies below the total occupancy. Sums may
	// reach four times that total and still be rounded and added exactly.
	gridBits = 49

	// minFloor and blockHalf keep a product of variances in range: 20 factors
	// between 2^-40 and 2^51.
	minFloor  = 0x1p-40
	blockHalf = 80

	blockHeader = split.CountAt + 1
)

// grid turns rows of moments into rows of sums that add exactly. It scales each
// dimension to a mean square of at most 1, which changes no gain, so that the
// total occupancy bounds every sum and one step serves them all.
//
// Rows that fit split.Unit have the form that split.Narrow reads. Others are a
// list of the blocks that split.LogVariances reads.
type grid struct {
	Layout
	width   int
	blocks  []block // nil for narrow rows
	shifter float64 // adding and subtracting it rounds to the grid
	limit   float64 // of an exact sum

	scales, floor []float64   // per Gaussian × Dim
	offsets       [][]float64 // per speaker
}

// block is a run of dimensions of one Gaussian.
type block struct {
	gaussian, first, dim int
	floor                []float64 // per place in half a block
}

func newGrid(p *Problem) *grid {
	g := &grid{Layout: p.Layout, width: split.Unit}
	none := make([]float64, len(p.Squares))
	offsetSquares := make([]float64, len(p.Squares))
	occupancy := 1.0
	for s, c := range p.Cohort {
		occupancy += p.Occupancy[s]
		offsets := none
		alone := (s == 0 || p.Cohort[s-1] != c) && (s+1 == len(p.Cohort) || p.Cohort[s+1] != c)
		if !alone && len(p.Offsets) > 0 && len(p.Offsets[s]) > 0 {
			offsets = p.Offsets[s]
		}
		for d, o := range offsets {
			offsetSquares[d] += p.Occupancy[s] * o * o
		}
		g.offsets = append(g.offsets, offsets)
	}
	_, exponent := math.Frexp(occupancy)
	g.shifter = math.Ldexp(1.5, 52+exponent-gridBits)
	g.limit = math.Ldexp(4, exponent)
	for d, squares := range p.Squares {
		// ‖x - o‖ ≤ ‖x‖ + ‖o‖
		rms := (math.Sqrt(squares) + math.Sqrt(offsetSquares[d])) / math.Sqrt(occupancy)
		scale := 1 / max(rms, math.Sqrt(p.Floor[d]), 1e-30)
		g.scales = append(g.scales, scale)
		g.floor = append(g.floor, max(p.Floor[d]*scale*scale, minFloor))
	}
	if 1+p.Width() > split.Unit {
		g.cutBlocks()
	}
	return g
}

func (g *grid) cutBlocks() {
	ceil := func(a, b int) int { return (a + b - 1) / b }
	dim := ceil(g.Dim, ceil(g.Dim, blockHalf-blockHeader))
	half := 8 * ceil(blockHeader+dim, 8)
	for gaussian := range g.Gaussians {
		for first := 0; first < g.Dim; first += dim {
			b := block{gaussian, first, min(dim, g.Dim-first), slices.Repeat([]float64{1}, half)}
			copy(b.floor[blockHeader:], g.floor[gaussian*g.Dim+first:][:b.dim])
			g.blocks = append(g.blocks, b)
		}
	}
	g.width = 2 * half * len(g.blocks)
}

// newRows returns rows of zeros that start on a cache line.
func (g *grid) newRows(count int) []float64 {
	values := make([]float64, count*g.width+8)
	skip := int(-uintptr(unsafe.Pointer(&values[0])) % 64 / 8)
	return values[skip:][:count*g.width]
}

// newTile returns up to split.Batch rows, few enough to stay in the L1 cache.
func (g *grid) newTile() []float64 { return g.newRows(max(16, min(split.Batch, 4096/g.width))) }

// round fills sums, which must hold zeros, from a row of moments.
func (g *grid) round(sums []float64, moments []float32, speaker int32) {
	occupancy := float64(moments[0]) + g.shifter - g.shifter
	sums[occupancyAt], sums[rowsAt] = occupancy, 1
	offsets := g.offsets[speaker]
	if g.blocks == nil {
		at := rowsAt + 1
		for gaussian := range g.Gaussians {
			n, values := g.gaussian(moments, gaussian, occupancy)
			if g.MultiSpace {
				sums[at] = n
				at++
			}
			for d := range g.Dim {
				if i := gaussian*g.Dim + d; n != 0 {
					sums[at], sums[at+1] = split.RoundOne(values[d], values[g.Dim+d], offsets[i], g.scales[i], n, g.shifter)
				}
				at += 2
			}
		}
	}
	for _, b := range g.blocks {
		n, values := g.gaussian(moments, b.gaussian, occupancy)
		if i := b.gaussian*g.Dim + b.first; n != 0 {
			sums[split.CountAt] = n
			split.Round(sums[blockHeader:], sums[len(b.floor)+blockHeader:],
				values[b.first:][:b.dim], values[g.Dim+b.first:], offsets[i:], g.scales[i:], n, g.shifter)
		}
		sums = sums[2*len(b.floor):]
	}
}

// gaussian returns one Gaussian's rounded occupancy, and its means and variances.
func (g *grid) gaussian(moments []float32, index int, occupancy float64) (n float64, values []float32) {
	if !g.MultiSpace {
		return occupancy, moments[1+index*2*g.Dim:]
	}
	values = moments[1+index*(2*g.Dim+1):]
	return max(0, min(float64(values[0])+g.shifter-g.shifter, occupancy)), values[1:]
}

var errOffGrid = errors.New(
	"the statistics are not finite, or exceed the occupancies and sums of squares declared for them")

// checkTotal reports a total whose parts may not have been exact.
func (g *grid) checkTotal(total []float64) error {
	for i, v := range total {
		if i != rowsAt && !(math.Abs(v) < g.limit) {
			return errOffGrid
		}
	}
	return nil
}
