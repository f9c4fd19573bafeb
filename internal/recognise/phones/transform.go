package phones

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tutti-speech/tutti/internal/kernel/dense"
	"github.com/tutti-speech/tutti/internal/kernel/numeric"
)

const (
	transformPrior = 300.0 // steps that the identity fits
	pauseStride    = 4     // one step of a pause in so many counts, or pauses would outweigh speech
)

// transformStatistics is Σ zzᵀ over a speaker's steps, in the lower triangle.
// z is a point and then its state's mean.
type transformStatistics struct{ products dense.Matrix }

func newTransformStatistics() transformStatistics {
	return transformStatistics{dense.New(pointWidth+dims, pointWidth+dims)}
}

func (s transformStatistics) accumulate(m *Model, a alignment, points []float32) {
	z := dense.New(len(a.places), s.products.Cols)
	n := 0
	for step, place := range a.places {
		if a.phones[place/states] == 0 && step%pauseStride != 0 {
			continue
		}
		row := z.Row(n)
		copyWide(row, points[step*pointWidth:][:pointWidth])
		copyWide(row[pointWidth:], m.mean(a.density(place)))
		n++
	}
	dense.AddGram(s.products, 1, z.View(0, 0, n, z.Cols))
}

func copyWide(to []float64, from []float32) {
	for i, x := range from {
		to[i] = float64(x)
	}
}

// estimate returns the speaker's feature transform (fMLLR), by value of a point and discriminant, or nil if there
// is none. It maximises Σ ln|A| - |Ax+b-μ|²/2. Points have unit variance within a state, so that has a closed form:
// with Cov(x) = RᵀR and Cov(μ,x)·R⁻¹ = U·D·Vᵀ,
//
//	A = U·(D/2 + √(D²/4 + I))·Vᵀ·R⁻ᵀ
func (s transformStatistics) estimate() []float32 {
	sum := func(i, j int) float64 { return s.products.Row(max(i, j))[min(i, j)] }
	steps := sum(dims, dims) + transformPrior
	mean := func(i int) float64 { return sum(dims, i) / steps }
	own, cross := mat.NewSymDense(dims, nil), mat.NewDense(dims, dims, nil)
	for i := range dims {
		for j := range dims {
			prior := 0.0 // its means and its noise both have unit variance
			if i == j {
				prior = transformPrior
			}
			own.SetSym(i, j, (sum(i, j)+2*prior)/steps-mean(i)*mean(j))
			cross.Set(i, j, (sum(pointWidth+i, j)+prior)/steps-mean(pointWidth+i)*mean(j))
		}
	}
	var cholesky mat.Cholesky
	var inverse mat.TriDense
	if !cholesky.Factorize(own) || inverse.InverseTri(cholesky.RawU()) != nil {
		return nil
	}
	var whitened, u, v, a mat.Dense
	var svd mat.SVD
	whitened.Mul(cross, &inverse)
	if !svd.Factorize(&whitened, mat.SVDFull) {
		return nil
	}
	svd.UTo(&u)
	svd.VTo(&v)
	gains := svd.Values(nil)
	for i, d := range gains {
		gains[i] = d/2 + math.Sqrt(d*d/4+1)
	}
	a.Product(&u, mat.NewDiagDense(dims, gains), v.T(), inverse.T())

	transform := make([]float32, pointWidth*dims)
	for i := range dims {
		offset := mean(pointWidth + i)
		for j := range dims {
			transform[j*dims+i] = float32(a.At(i, j))
			offset -= a.At(i, j) * mean(j)
		}
		transform[dims*dims+i] = float32(offset)
	}
	if !numeric.Bounded(maxParameter, transform...) {
		return nil
	}
	return transform
}

// transformed returns points under a transform, which may be nil.
func transformed(points, transform []float32) []float32 {
	if transform == nil {
		return points
	}
	result, p := make([]float32, 0, len(points)), newProjector(transform)
	for some := range slices.Chunk(points, chunk*pointWidth) {
		result = p.appendPoints(result, some)
	}
	return result
}
