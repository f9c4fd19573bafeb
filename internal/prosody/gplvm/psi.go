package gplvm

import (
	"math"

	"github.com/tutti-speech/tutti/internal/kernel/dense"
)

// kernel is exp(-½ Σ a_q (x_q-x'_q)²) with its inducing points. The signal's
// variance is left out of it, and of all psi statistics.
type kernel struct {
	weights  []float64    // a
	inducing dense.Matrix // Z, a row for each point
}

// pairCount returns the number of pairs m' ≤ m.
func pairCount(inducing int) int { return inducing * (inducing + 1) / 2 }

// eachPair visits the pairs m' ≤ m in the order in which they are stored.
func (k kernel) eachPair(f func(p, m, n int)) {
	for m := range k.inducing.Rows {
		for n := range m + 1 {
			f(pairCount(m)+n, m, n)
		}
	}
}

// distance returns Σ a_q (x_q-z_q)².
func (k kernel) distance(x, z []float64) (sum float64) {
	for q, a := range k.weights {
		sum += a * (x[q] - z[q]) * (x[q] - z[q])
	}
	return sum
}

// root returns the square root of the kernel between two inducing points.
func (k kernel) root(m, n int) float64 {
	return math.Exp(-k.distance(k.inducing.Row(m), k.inducing.Row(n)) / 4)
}

// rbfs are the radial basis functions exp(-½ order Σ a_q (x_q-c_q)²) about centres c. Ψ1
// is the expectation of those of order 1 about the inducing points, and Ψ2 follows
// from those of order 2 about the middles of their pairs. Under N(μ, diag S), the
// logarithm of that expectation is the product of a point's row and a centre's column:
//
//	[-Σ (½ ln(1 + order a S) + w μ²), w μ, w] · [1, 2c, -c²]     w = ½ order a / (1 + order a S)
type rbfs struct {
	order   float64
	weights []float64
	columns dense.Matrix
}

func (k kernel) rbfs() (singles, pairs rbfs) {
	dims, z := len(k.weights), k.inducing
	singles = rbfs{1, k.weights, dense.New(2*dims+1, z.Rows)}
	pairs = rbfs{2, k.weights, dense.New(2*dims+1, pairCount(z.Rows))}
	k.eachPair(func(p, m, n int) {
		pairs.centre(p, z.Row(m), z.Row(n))
		if m == n {
			singles.centre(m, z.Row(m), z.Row(m))
		}
	})
	return singles, pairs
}

// centre puts an RBF midway between two points.
func (b rbfs) centre(column int, from, to []float64) {
	data, stride := b.columns.Data[column:], b.columns.Stride
	data[0] = 1
	for q := range from {
		twice := from[q] + to[q]
		data[(1+q)*stride] = twice
		data[(1+len(from)+q)*stride] = -twice * twice / 4
	}
}

// centreGradient returns the gradient by coordinate q of a centre, given that by the columns.
func (b rbfs) centreGradient(byColumns dense.Matrix, column, q int) float64 {
	return 2*byColumns.Row(1 + q)[column] - b.columns.Row(1 + q)[column]*byColumns.Row(1 + len(b.weights) + q)[column]
}

// row sets the row of a posterior, which holds the means and then the log variances.
func (b rbfs) row(row, posterior []float64) {
	dims := len(b.weights)
	row[0] = 0
	for q, a := range b.weights {
		mean := posterior[q]
		widening := 1 + b.order*a*math.Exp(posterior[dims+q])
		w := b.order * a / (2 * widening)
		row[0] -= math.Log(widening)/2 + w*mean*mean
		row[1+q], row[1+dims+q] = w*mean, w
	}
}

func (b rbfs) rows(posteriors dense.Matrix) dense.Matrix {
	rows := dense.New(posteriors.Rows, b.columns.Rows)
	for n := range rows.Rows {
		b.row(rows.Row(n), posteriors.Row(n))
	}
	return rows
}

// chain propagates the gradient by a row to its posterior and the log weights.
func (b rbfs) chain(byPosterior, byWeights, byRow, row, posterior []float64) {
	dims := len(b.weights)
	for q, a := range b.weights {
		mean, w := posterior[q], row[1+dims+q]
		sharp := 2 * w / (b.order * a) // 1 / (1 + order a S)
		byLogW := w * (byRow[1+q]*mean + byRow[1+dims+q] - byRow[0]*mean*mean)
		byPosterior[q] += w * (byRow[1+q] - 2*byRow[0]*mean)
		byPosterior[dims+q] -= (1 - sharp) * (byLogW + byRow[0]/2)
		byWeights[q] += sharp*byLogW - (1-sharp)*byRow[0]/2
	}
}

// A tile of expectations stays in the second-level cache.
const tilePoints, tileCentres = 96, 384

type tileFunc func(point, centre int, tile dense.Matrix)

// tiles visits the expectations of all RBFs under all rows, in tiles that start at (point, centre).
func (b rbfs) tiles(rows dense.Matrix, visit tileFunc) {
	scratch := make([]float64, min(tilePoints, rows.Rows)*min(tileCentres, b.columns.Cols))
	for centre := 0; centre < b.columns.Cols; centre += tileCentres {
		width := min(tileCentres, b.columns.Cols-centre)
		for point := 0; point < rows.Rows; point += tilePoints {
			height := min(tilePoints, rows.Rows-point)
			tile := dense.Matrix{Rows: height, Cols: width, Stride: width, Data: scratch[:height*width]}
			clear(tile.Data)
			dense.AddProduct(tile, 1, rowRange(rows, point, height), colRange(b.columns, centre, width))
			dense.Exp(tile.Data)
			visit(point, centre, tile)
		}
	}
}

func rowRange(m dense.Matrix, first, count int) dense.Matrix { return m.View(first, 0, count, m.Cols) }
func colRange(m dense.Matrix, first, count int) dense.Matrix { return m.View(0, first, m.Rows, count) }

// klDivergence returns a posterior's KL divergence from the prior, and subtracts its gradient unless that is nil.
func klDivergence(posterior, gradient []float64) (kl float64) {
	dims := len(posterior) / 2
	for q, mean := range posterior[:dims] {
		variance := math.Exp(posterior[dims+q])
		kl += (mean*mean + variance - posterior[dims+q] - 1) / 2
		if gradient != nil {
			gradient[q] -= mean
			gradient[dims+q] -= (variance - 1) / 2
		}
	}
	return kl
}
