package gplvm

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/kernel/dense"
	"github.com/tutti-speech/tutti/internal/kernel/numeric"
)

// Space is a fitted model without its points. It is safe for concurrent use.
type Space struct {
	kernel
	// The adjoints at the end of a fit hold the posterior of the inducing outputs.
	adjoints     Adjoints
	centre       []float64 // of the outputs
	scale, noise float64

	// Inference starts from a linear guess at the means, and the usual log variances.
	guess        dense.Matrix
	logVariances []float64

	once           sync.Once
	singles, pairs rbfs
	inducingMeans  Points // the expected outputs at the inducing points
}

func (s *Space) complete(p parameters, outputs dense.Matrix, adjoints *Adjoints) {
	s.kernel = p.kernel()
	s.adjoints = *adjoints
	s.noise = p.noise()
	dims, share := len(s.weights), 1/float64(outputs.Rows)
	covariance := dense.New(outputs.Cols, outputs.Cols)
	s.guess = dense.New(outputs.Cols, dims)
	s.logVariances = make([]float64, dims)
	dense.AddProductTN(covariance, share, outputs, outputs)
	dense.AddDiagonal(covariance, minNoise)
	if dense.Cholesky(covariance) {
		dense.AddProductTN(s.guess, share, outputs, colRange(p.posteriors, 0, dims))
		dense.Solve(covariance, s.guess)
	}
	for n := range outputs.Rows {
		dense.Axpy(s.logVariances, share, p.posteriors.Row(n)[dims:])
	}
}

// Outputs returns the number of a point's outputs.
func (s *Space) Outputs() int { return len(s.centre) }

// Dimensions returns the length of a latent.
func (s *Space) Dimensions() int { return len(s.weights) }

// Relevances returns how far the expected outputs at some latents move, as a mean square,
// when each dimension in turn is set to 0. The kernel's weights would rank dimensions by
// how curved they are: a faint ripple above a strong, straight trend.
func (s *Space) Relevances(latents Points) []float64 {
	relevances := make([]float64, len(s.weights))
	for _, latent := range latents {
		mean := s.Mean(latent)
		for q := range relevances {
			without := slices.Clone(latent)
			without[q] = 0
			moved := s.Mean(without)
			floats.Sub(moved, mean)
			relevances[q] += dense.Dot(moved, moved) / float64(len(latents))
		}
	}
	return relevances
}

// Mean returns the expected outputs at a latent.
func (s *Space) Mean(latent []float64) []float64 {
	mean := slices.Clone(s.centre)
	for m := range s.inducing.Rows {
		distance := s.distance(latent, s.inducing.Row(m))
		dense.Axpy(mean, s.scale*s.noise*math.Exp(-distance/2), s.adjoints.cross.Row(m))
	}
	return mean
}

// Inference ends when a step gains less than minGain nats, or after maxSteps.
const minGain, maxSteps = 1e-4, 100

// Infer returns the posterior mean of a new point's latent. It maximises the point's
// share of the bound, while the posterior of the inducing outputs is fixed. There may be
// local maxima, so it starts both from a linear guess and from the most similar inducing point.
func (s *Space) Infer(outputs []float64) []float64 {
	s.once.Do(s.prepare)
	y := floats.SubTo(make([]float64, len(outputs)), outputs, s.centre)
	floats.Scale(1/s.scale, y)
	f := &newPoint{
		Space:     s,
		bySingles: make([]float64, s.inducing.Rows),
		scratch:   make([]float64, len(s.adjoints.pairs)),
	}
	guess := make([]float64, s.Dimensions())
	distances := make([]float64, s.inducing.Rows)
	for d := range y {
		dense.Axpy(guess, y[d], s.guess.Row(d))
	}
	for m := range distances {
		f.bySingles[m] = dense.Dot(y, s.adjoints.cross.Row(m))
		distances[m] = floats.Distance(outputs, s.inducingMeans[m], 2)
	}
	latent, value := f.maximiseFrom(s.inducing.Row(floats.MinIdx(distances)))
	if other, better := f.maximiseFrom(guess); better > value {
		return other
	}
	return latent
}

func (s *Space) prepare() {
	s.singles, s.pairs = s.rbfs()
	for _, z := range rowsOf(s.inducing) {
		s.inducingMeans = append(s.inducingMeans, s.Mean(z))
	}
}

// newPoint is one point's share of the bound, less a constant, as an objective of its posterior.
type newPoint struct {
	*Space
	bySingles     []float64 // the adjoints of its row of Ψ1
	scratch, grad []float64
}

// maximiseFrom returns the best means and their value.
func (f *newPoint) maximiseFrom(means []float64) (_ []float64, top float64) {
	posterior := slices.Concat(means, f.logVariances)
	units := make([]float64, 2*len(means))
	posteriorUnits(units, posterior)
	top, _ = f.value(posterior) // which has no errors
	steps := 0
	_ = maximise(f, posterior, units, func(value float64) bool {
		gain := value - top
		top, steps = value, steps+1
		return gain >= minGain && steps < maxSteps
	})
	return posterior[:len(means):len(means)], top
}

func (f *newPoint) value(posterior []float64) (float64, error) {
	f.grad = make([]float64, len(posterior))
	value := f.expect(f.singles, f.bySingles, posterior) + f.expect(f.pairs, f.adjoints.pairs, posterior) -
		klDivergence(posterior, f.grad)
	if !numeric.Bounded(maxParameter, posterior...) || !numeric.Finite(value) {
		return math.Inf(-1), nil
	}
	return value, nil
}

func (f *newPoint) gradient() ([]float64, error) { return f.grad, nil }

// expect returns the expectation of a weighted sum of RBFs, and adds its gradient to f.grad.
func (f *newPoint) expect(b rbfs, weights, posterior []float64) float64 {
	row := make([]float64, b.columns.Rows)
	byRow := make([]float64, b.columns.Rows)
	terms := f.scratch[:len(weights)]
	b.row(row, posterior)
	clear(terms)
	for i, x := range row {
		dense.Axpy(terms, x, b.columns.Row(i))
	}
	dense.Exp(terms)
	floats.Mul(terms, weights)
	for i := range byRow {
		byRow[i] = dense.Dot(terms, b.columns.Row(i))
	}
	b.chain(f.grad, make([]float64, len(b.weights)), byRow, row, posterior)
	return byRow[0]
}
