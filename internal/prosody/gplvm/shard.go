package gplvm

import (
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/kernel/dense"
)

// Shard is some points at one step of a fit, with all that the two maps need of them.
type Shard struct {
	kernel
	outputs    dense.Matrix // Y
	posteriors dense.Matrix // in each row the means, then the log variances
}

// Sums is what the bound needs of some points.
type Sums struct {
	points      int
	squares, kl float64      // tr(YᵀY), and the divergence from the prior
	cross       dense.Matrix // Ψ1ᵀY
	pairs       []float64    // Ψ2 of each pair, over the root of its kernel
}

// Adjoints is the gradient of the bound by the sums over all points.
type Adjoints struct {
	cross dense.Matrix
	pairs []float64
}

// Gradient is the part of the bound's gradient that passes through a shard's sums.
type Gradient struct {
	posteriors, inducing dense.Matrix
	logWeights           []float64
}

// Accumulate is the first map.
func (s *Shard) Accumulate() *Sums {
	singles, pairs := s.rbfs()
	sums := &Sums{
		points: s.outputs.Rows,
		cross:  dense.New(s.inducing.Rows, s.outputs.Cols),
		pairs:  make([]float64, pairs.columns.Cols),
	}
	for n := range s.outputs.Rows {
		sums.squares += dense.Dot(s.outputs.Row(n), s.outputs.Row(n))
		sums.kl += klDivergence(s.posteriors.Row(n), nil)
	}
	singles.tiles(singles.rows(s.posteriors), func(point, centre int, tile dense.Matrix) {
		dense.AddProductTN(rowRange(sums.cross, centre, tile.Cols), 1, tile, rowRange(s.outputs, point, tile.Rows))
	})
	pairs.tiles(pairs.rows(s.posteriors), func(_, centre int, tile dense.Matrix) {
		for n := range tile.Rows {
			dense.Axpy(sums.pairs[centre:][:tile.Cols], 1, tile.Row(n))
		}
	})
	return sums
}

func (s *Sums) add(other *Sums) {
	s.points += other.points
	s.squares += other.squares
	s.kl += other.kl
	dense.Axpy(s.cross.Data, 1, other.cross.Data)
	dense.Axpy(s.pairs, 1, other.pairs)
}

// Differentiate is the second map. It fails on the adjoints of a space of another shape.
func (s *Shard) Differentiate(a *Adjoints) (*Gradient, error) {
	if a.cross.Rows != s.inducing.Rows || a.cross.Cols != s.outputs.Cols {
		return nil, errors.New("the adjoints belong to another latent space")
	}
	dims := len(s.weights)
	g := &Gradient{dense.New(s.outputs.Rows, 2*dims), dense.New(s.inducing.Rows, dims), make([]float64, dims)}
	for n := range s.outputs.Rows {
		klDivergence(s.posteriors.Row(n), g.posteriors.Row(n))
	}
	singles, pairs := s.rbfs()

	// The adjoint of Ψ1[n,m] is y_n · cross_m.
	bySingles := s.backward(g, singles, singles.columns.Transposed(), func(point, centre int, tile dense.Matrix) {
		adjoint := dense.New(tile.Rows, tile.Cols)
		dense.AddProductNT(adjoint, 1, rowRange(s.outputs, point, tile.Rows), rowRange(a.cross, centre, tile.Cols))
		floats.Mul(tile.Data, adjoint.Data)
	})

	// A pair's adjoint is the same for all points, so it scales columns and not tiles.
	weighted := pairs.columns.Transposed()
	for p, adjoint := range a.pairs {
		floats.Scale(adjoint, weighted.Row(p))
	}
	byPairs := s.backward(g, pairs, weighted, func(int, int, dense.Matrix) {})

	s.eachPair(func(p, m, n int) {
		for q := range dims {
			half := a.pairs[p] * pairs.centreGradient(byPairs, p, q) / 2
			g.inducing.Row(m)[q] += half
			g.inducing.Row(n)[q] += half
			if m == n {
				g.inducing.Row(m)[q] += singles.centreGradient(bySingles, m, q)
			}
		}
	})
	return g, nil
}

// backward differentiates the sum of some RBFs' expectations, each scaled by weigh.
// It adds to the gradients by posteriors and weights, and returns that by the columns.
func (s *Shard) backward(g *Gradient, b rbfs, transposed dense.Matrix, weigh tileFunc) dense.Matrix {
	rows := b.rows(s.posteriors)
	byRows := dense.New(rows.Rows, rows.Cols)
	byColumns := dense.New(b.columns.Rows, b.columns.Cols)
	b.tiles(rows, func(point, centre int, tile dense.Matrix) {
		weigh(point, centre, tile)
		dense.AddProduct(rowRange(byRows, point, tile.Rows), 1, tile, rowRange(transposed, centre, tile.Cols))
		dense.AddProductTN(colRange(byColumns, centre, tile.Cols), 1, rowRange(rows, point, tile.Rows), tile)
	})
	for n := range rows.Rows {
		b.chain(g.posteriors.Row(n), g.logWeights, byRows.Row(n), rows.Row(n), s.posteriors.Row(n))
	}
	return byColumns
}

// Mapper runs the two maps of a fit, locally or remotely. Its results are in the order of the shards.
type Mapper interface {
	Accumulate(shards []*Shard) ([]*Sums, error)
	// Differentiate takes the shards of the last Accumulate.
	Differentiate(shards []*Shard, a *Adjoints) ([]*Gradient, error)
}

// LocalMapper is a Mapper that works on the calling goroutine.
type LocalMapper struct{}

// Accumulate implements Mapper.
func (LocalMapper) Accumulate(shards []*Shard) (sums []*Sums, _ error) {
	for _, s := range shards {
		sums = append(sums, s.Accumulate())
	}
	return sums, nil
}

// Differentiate implements Mapper.
func (LocalMapper) Differentiate(shards []*Shard, a *Adjoints) (_ []*Gradient, err error) {
	gradients := make([]*Gradient, len(shards))
	for i := 0; i < len(shards) && err == nil; i++ {
		gradients[i], err = shards[i].Differentiate(a)
	}
	return gradients, err
}
