package adapt

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
)

const (
	// A full matrix needs this many observations for each value of a row, and a
	// diagonal one as many for its two.
	observationsPerValue = 30
	minForShift          = 1

	// minPrior keeps every G_r invertible.
	minPrior = 1e-3

	maxSweeps = 20
	tolerance = 1e-8 // the mean squared change of a row of A at convergence

	// A map beyond these limits has overfitted degenerate data, such as a constant F0.
	maxStretch   = 8 // on average over dimensions
	maxCondition = 1e4
)

// identity returns [A b] of the map that changes nothing.
func identity(dim int) *mat.Dense {
	w := mat.NewDense(dim, dim+1, nil)
	for r := range dim {
		w.Set(r, r, 1)
	}
	return w
}

func linearPart(w *mat.Dense) mat.Matrix {
	dim, _ := w.Dims()
	return w.Slice(0, dim, 0, dim)
}

// solve returns [A b] in the richest form that the data support and that is well conditioned:
// full; the parent's with each row scaled and shifted; with each only shifted; or as it is.
// The prior pulls each row of a full one towards the parent's, with G_r += τI and k_r += τh_r.
func (s *sums) solve(parent *mat.Dense, prior float64, o *Options) *mat.Dense {
	if s.n >= observationsPerValue*float64(s.dim+1) && !o.ShiftOnly {
		if w := s.solveFull(parent, prior, o.OfMeans); usable(w) {
			return w
		}
	}
	if s.n >= observationsPerValue*2 && !o.ShiftOnly {
		w := mat.DenseCopyOf(parent)
		for r := range s.dim {
			row := w.RawRowView(r)
			if scalar := s.after(r, row).solveFull(identity(1), 0, o.OfMeans); scalar != nil {
				floats.Scale(scalar.At(0, 0), row)
				row[s.dim] += scalar.At(0, 1)
			}
		}
		if usable(w) {
			return w
		}
	}
	if s.n < minForShift {
		return parent
	}
	w := mat.DenseCopyOf(parent)
	for r := range s.dim {
		row := w.RawRowView(r)
		scalar := s.after(r, row)
		row[s.dim] += (scalar.k[1] - scalar.gAt(0, 1, 0)) / scalar.gAt(0, 1, 1)
	}
	return w
}

func usable(w *mat.Dense) bool {
	if w == nil || !numeric.Finite(mat.Sum(w)) {
		return false
	}
	var lu mat.LU
	lu.Factorize(linearPart(w))
	dim, _ := w.Dims()
	logDet, sign := lu.LogDet()
	return math.Abs(logDet) < float64(dim)*math.Log(maxStretch) && lu.Cond() < maxCondition && (sign > 0 || dim > 1)
}

// solveFull returns nil if some G_r is not positive definite.
func (s *sums) solveFull(parent *mat.Dense, prior float64, ofMeans bool) *mat.Dense {
	size := s.dim + 1
	prior = max(prior, minPrior)
	free := mat.NewDense(s.dim, size, nil) // rows G_r⁻¹ k_r
	inverses := make([][]float64, s.dim)
	for r := range s.dim {
		g, k := make([]float64, size*size), free.RawRowView(r)
		for i := range size {
			copy(g[i*size:][:size], s.g[(r*size+i)*s.width:])
			g[i*size+i] += prior
			k[i] = s.k[r*s.width+i] + prior*parent.At(r, i)
		}
		// LAPACK directly: mat.Cholesky spends longer on a condition number than on the factor.
		factor, ok := lapack64.Potrf(blas64.Symmetric{Uplo: blas.Upper, N: size, Stride: size, Data: g})
		if !ok {
			return nil
		}
		lapack64.Potrs(factor, blas64.General{Rows: size, Cols: 1, Stride: 1, Data: k})
		if ofMeans {
			continue
		}
		if _, ok := lapack64.Potri(factor); !ok {
			return nil
		}
		for i := range size {
			for j := range i {
				g[i*size+j] = g[j*size+i]
			}
		}
		inverses[r] = g
	}
	if ofMeans {
		return free
	}
	return sweepRows(parent, free, inverses, s.n)
}

// sweepRows maximises n·ln|det A| - Σ_r (½ w_rᵀG_r w_r - w_rᵀk_r), one row at a
// time. With p_r column r of A⁻¹ and a zero, the best row is G_r⁻¹(a·p_r + k_r),
// where (p_rᵀG_r⁻¹p_r)·a² + (p_rᵀG_r⁻¹k_r)·a = n.
func sweepRows(start, free *mat.Dense, inverses [][]float64, n float64) *mat.Dense {
	dim := len(inverses)
	w := mat.DenseCopyOf(start)
	cofactors := mat.NewDense(dim, dim, nil) // row r is p_r
	if cofactors.Inverse(linearPart(w).T()) != nil {
		return nil
	}
	p := make([]float64, dim)
	step := make([]float64, dim+1)
	change := make([]float64, dim)
	for range maxSweeps {
		moved := 0.0
		for r := range dim {
			copy(p, cofactors.RawRowView(r))
			for i := range step {
				step[i] = floats.Dot(inverses[r][i*(dim+1):][:dim], p)
			}
			e1 := floats.Dot(p, step[:dim])
			e2 := floats.Dot(p, free.RawRowView(r)[:dim])
			// The root with e2's sign has the higher value. A scalar map always takes the
			// positive one, so that it cannot invert durations or pitch.
			root := math.Sqrt(e2*e2 + 4*e1*n)
			if e2 < 0 && dim > 1 {
				root = -root
			}
			row := w.RawRowView(r)
			copy(change, row)
			floats.AddScaledTo(row, free.RawRowView(r), (root-e2)/(2*e1), step)
			floats.SubTo(change, row[:dim], change)
			moved += floats.Dot(change, change)

			// Sherman-Morrison keeps A⁻¹ up to date.
			scale := -1 / (1 + floats.Dot(change, p))
			for j := range dim {
				column := cofactors.RawRowView(j)
				floats.AddScaled(column, scale*floats.Dot(change, column), p)
			}
		}
		if !(moved > tolerance*float64(dim)) {
			break
		}
	}
	return w
}
