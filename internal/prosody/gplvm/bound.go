package gplvm

import (
	"math"

	"github.com/tutti-speech/tutti/internal/kernel/dense"
)

const (
	// jitter is the noise of the inducing outputs, over the signal's variance. The bound holds with
	// any. With less, the rounding errors of a nearly linear space stall the line search.
	jitter = 1e-5
	// minNoise is added to the noise's variance, in outputs whose mean variance is 1.
	minNoise = 1e-4
)

// parameters names the parts of the vector that is optimised, or of a gradient by it.
type parameters struct {
	posteriors, inducing dense.Matrix
	logWeights           []float64
	logSignal, logNoise  *float64 // of the variances
}

type shape struct{ points, inducing, dims int }

func (s shape) size() int { return (2*s.points+s.inducing+1)*s.dims + 2 }

func (s shape) split(x []float64) parameters {
	take := func(rows, cols int) dense.Matrix {
		m := dense.Matrix{Rows: rows, Cols: cols, Stride: cols, Data: x[:rows*cols]}
		x = x[rows*cols:]
		return m
	}
	posteriors := take(s.points, 2*s.dims)
	inducing := take(s.inducing, s.dims)
	logWeights := take(1, s.dims).Data
	return parameters{posteriors, inducing, logWeights, &x[0], &x[1]}
}

func (p parameters) kernel() kernel {
	k := kernel{make([]float64, len(p.logWeights)), p.inducing.Clone()}
	for q, x := range p.logWeights {
		k.weights[q] = math.Exp(x)
	}
	return k
}

func (p parameters) noise() float64 { return minNoise + math.Exp(*p.logNoise) }

// estimate is the reduce step. It returns the bound and its adjoints, or nil if a matrix
// is not positive definite. It adds to g the part of the gradient that bypasses the sums.
// With the noise's precision β, r = βσ², K = LLᵀ, A = L⁻¹Ψ2L⁻ᵀ, B = I + rA and c = L⁻¹Ψ1ᵀY:
//
//	F = ½ (ND ln(β/2π) - D ln|B| - β tr(YᵀY) - rD (N - tr A) + βr tr(cᵀB⁻¹c)) - KL
func (s *Sums) estimate(p, g parameters) (float64, *Adjoints) {
	k, size := p.kernel(), p.inducing.Rows
	points := float64(s.points)
	outputs := float64(s.cross.Cols)
	beta := 1 / p.noise()
	ratio := beta * math.Exp(*p.logSignal)

	roots := make([]float64, len(s.pairs))
	l := dense.New(size, size)
	a := dense.New(size, size)
	k.eachPair(func(p, m, n int) {
		roots[p] = k.root(m, n)
		l.Row(m)[n] = roots[p] * roots[p]
		a.Row(m)[n] = roots[p] * s.pairs[p]
		a.Row(n)[m] = a.Row(m)[n]
	})
	dense.AddDiagonal(l, jitter)
	if !dense.Cholesky(l) {
		return 0, nil
	}
	a = onBothSides(dense.SolveLower, l, a)
	b := dense.New(size, size)
	dense.Axpy(b.Data, ratio, a.Data)
	dense.AddDiagonal(b, 1)
	if !dense.Cholesky(b) {
		return 0, nil
	}
	u := s.cross.Clone()
	dense.SolveLower(l, u)
	dense.SolveLower(b, u)
	fit, missed := beta*ratio*dense.Dot(u.Data, u.Data)/2, points
	for m := range size {
		missed -= a.Row(m)[m]
	}
	twice := points*outputs*math.Log(beta/(2*math.Pi)) - outputs*dense.LogDet(b) - beta*s.squares - ratio*outputs*missed
	bound := twice/2 + fit - s.kl

	// With u = B⁻¹c and H = ½ (D (I - B⁻¹) - βr uuᵀ),
	// the adjoint of Ψ2 is r L⁻ᵀHL⁻¹ and that of K is L⁻ᵀ(H - ½ rDA)L⁻¹.
	dense.SolveUpper(b, u)
	h := dense.New(size, size)
	dense.Axpy(h.Data, -outputs/2, dense.Inverse(b).Data)
	dense.AddDiagonal(h, outputs/2)
	dense.AddProductNT(h, -beta*ratio/2, u, u)
	byLogRatio := ratio*(dense.Dot(h.Data, a.Data)-outputs*points/2) + fit
	byLogBeta := (points*outputs-beta*s.squares)/2 + fit + byLogRatio
	*g.logSignal += byLogRatio
	*g.logNoise -= byLogBeta * (1 - minNoise*beta)

	byPsi := onBothSides(dense.SolveUpper, l, h.Clone())
	dense.Axpy(h.Data, -ratio*outputs/2, a.Data)
	byKernel := onBothSides(dense.SolveUpper, l, h)
	adjoints := &Adjoints{dense.New(size, u.Cols), make([]float64, len(s.pairs))}
	dense.SolveUpper(l, u)
	dense.Axpy(adjoints.cross.Data, beta*ratio, u.Data)
	k.eachPair(func(p, m, n int) {
		if m == n {
			adjoints.pairs[p] = ratio * byPsi.Row(m)[m]
			return
		}
		adjoints.pairs[p] = ratio * roots[p] * (byPsi.Row(m)[n] + byPsi.Row(n)[m])
		byLogRoot := adjoints.pairs[p]*s.pairs[p] + 2*roots[p]*roots[p]*(byKernel.Row(m)[n]+byKernel.Row(n)[m])
		for q, weight := range k.weights {
			apart := k.inducing.Row(m)[q] - k.inducing.Row(n)[q]
			pull := byLogRoot * weight * apart / 2
			g.inducing.Row(m)[q] -= pull
			g.inducing.Row(n)[q] += pull
			g.logWeights[q] -= pull * apart / 2
		}
	})
	return bound, adjoints
}

// onBothSides returns T M Tᵀ for a symmetric M, which it overwrites, where solve multiplies by T.
func onBothSides(solve func(l, b dense.Matrix), l, m dense.Matrix) dense.Matrix {
	solve(l, m)
	m = m.Transposed()
	solve(l, m)
	return m
}
