// Package gplvm is the Bayesian Gaussian process latent variable model,
// with a squared-exponential kernel that weighs each latent dimension.
//
// The variational bound depends on the points only through sums. An evaluation is
// therefore a map over shards of points, a reduce that yields the bound and its
// gradient by those sums, and a second map that yields the rest of the gradient.
package gplvm

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/kernel/dense"
	"github.com/tutti-speech/tutti/internal/kernel/numeric"
)

// The limits of a space's shape.
const (
	maxInducing   = 256
	maxDimensions = 32
	maxOutputs    = 256
)

// The criterion of Result.Converged.
const (
	window    = 20
	tolerance = 2e-4
)

// maxParameter bounds every parameter, so that no exponential overflows.
const maxParameter = 100

// Options describes a fit.
type Options struct {
	Dimensions int `json:"dimensions"` // from 1 to 32; no default
	Inducing   int `json:"inducing"`   // from 1 to 256, capped at the number of points; no default
	Iterations int `json:"iterations"` // the maximum; 0 keeps the PCA initialisation
	Shards     int `json:"shards"`     // of each map; the default is 1
}

// Points holds the outputs of each point. They share one noise, so their scales matter.
type Points [][]float64

// Result is a fitted space and how the fit went.
type Result struct {
	Space      *Space
	Latents    Points  // the posterior means
	Bound      float64 // for each output of each point, when those are scaled to a mean variance of 1
	Iterations int
	// Converged means that the last 20 iterations together raised Bound by less than
	// 0.0002 nats, or that no step along the gradient raises it.
	Converged bool
}

func (y Points) check(o Options) error {
	malformed := func(row []float64) bool { return len(row) != len(y[0]) || !numeric.Bounded(math.MaxFloat32, row...) }
	switch {
	case o.Dimensions < 1 || o.Dimensions > maxDimensions || o.Inducing < 1 || o.Inducing > maxInducing:
		return fmt.Errorf("a latent space has 1 to %d dimensions and 1 to %d inducing points",
			maxDimensions, maxInducing)
	case len(y) == 0:
		return errors.New("a latent space needs at least one point")
	case len(y[0]) < 1 || len(y[0]) > maxOutputs || slices.ContainsFunc(y, malformed):
		return fmt.Errorf("the points of a latent space need equally many finite outputs, from 1 to %d", maxOutputs)
	}
	return nil
}

// Fit maximises the bound by L-BFGS, from the principal components.
//
// The bound is far more curved along a well-placed point's mean than along anything
// else. So each variable is scaled by its curvature (diagonal preconditioning), and
// L-BFGS restarts periodically with updated scales.
func Fit(ctx context.Context, y Points, o Options, mapper Mapper) (*Result, error) {
	if err := y.check(o); err != nil {
		return nil, err
	}
	space, outputs := standardise(y)
	f := &problem{ctx: ctx, outputs: outputs, mapper: mapper, count: min(max(o.Shards, 1), len(y))}
	f.shape = shape{len(y), min(o.Inducing, len(y)), o.Dimensions}
	x := f.start()
	result := &Result{Space: space}
	values := float64(len(outputs.Data))

	var bounds []float64
	for round := firstRound; len(bounds) < o.Iterations && !result.Converged; round = min(2*round, maxRound) {
		before := len(bounds)
		err := maximise(f, x, f.units(x), func(bound float64) bool {
			bounds = append(bounds, bound/values)
			n := len(bounds)
			result.Converged = n > window && bounds[n-1]-bounds[n-1-window] < tolerance
			return !result.Converged && n < o.Iterations && n < before+round
		})
		if err != nil {
			return nil, err
		}
		result.Converged = result.Converged || len(bounds) == before // not even the gradient leads up
	}

	bound, err := f.value(x)
	if err != nil {
		return nil, err
	}
	if math.IsInf(bound, -1) {
		return nil, errors.New("the bound of a latent space cannot be computed; try fewer inducing points")
	}
	p := f.split(x)
	space.complete(p, outputs, f.adjoints)
	result.Latents = rowsOf(colRange(p.posteriors, 0, f.dims).Clone())
	result.Bound = bound / values
	result.Iterations = len(bounds)
	return result, nil
}

// The iterations between restarts.
const firstRound, maxRound = 10, 80

func rowsOf(m dense.Matrix) Points {
	rows := make(Points, m.Rows)
	for n := range rows {
		rows[n] = m.Row(n)
	}
	return rows
}

// problem is the bound as an objective.
type problem struct {
	shape
	ctx     context.Context
	outputs dense.Matrix
	mapper  Mapper
	count   int // of shards

	// Of the last value:
	shards   []*Shard
	adjoints *Adjoints
	grad     []float64
}

func (f *problem) value(x []float64) (float64, error) {
	if err := f.ctx.Err(); err != nil || !numeric.Bounded(maxParameter, x...) {
		return math.Inf(-1), err
	}
	p := f.split(x)
	f.shards = make([]*Shard, f.count)
	for i := range f.shards {
		first, end := f.points*i/f.count, f.points*(i+1)/f.count
		n := end - first
		f.shards[i] = &Shard{p.kernel(), rowRange(f.outputs, first, n), rowRange(p.posteriors, first, n)}

	}
	sums, err := f.mapper.Accumulate(f.shards)
	if err != nil {
		return 0, err
	}
	for _, other := range sums[1:] {
		sums[0].add(other)
	}
	f.grad = make([]float64, len(x))
	bound, adjoints := sums[0].estimate(p, f.split(f.grad))
	f.adjoints = adjoints
	if adjoints == nil || !numeric.Finite(bound) {
		return math.Inf(-1), nil
	}
	return bound, nil
}

func (f *problem) gradient() ([]float64, error) {
	parts, err := f.mapper.Differentiate(f.shards, f.adjoints)
	if err != nil {
		return nil, err
	}
	g := f.split(f.grad)
	rest := g.posteriors.Data
	for _, part := range parts {
		rest = rest[copy(rest, part.posteriors.Data):]
		dense.Axpy(g.inducing.Data, 1, part.inducing.Data)
		dense.Axpy(g.logWeights, 1, part.logWeights)
	}
	return f.grad, nil
}

// units returns about one over the root of the bound's curvature along each variable.
func (f *problem) units(x []float64) []float64 {
	units := make([]float64, len(x))
	p := f.split(x)
	u := f.split(units)
	points := float64(f.points)
	for n := range f.points {
		posteriorUnits(u.posteriors.Row(n), p.posteriors.Row(n))
	}
	for q, logWeight := range p.logWeights {
		u.logWeights[q] = 1 / math.Sqrt(points)
		for m := range f.inducing {
			u.inducing.Row(m)[q] = min(math.Exp(-logWeight/2), 10) / math.Sqrt(points)
		}
	}
	*u.logSignal = 1 / math.Sqrt(points)
	*u.logNoise = math.Sqrt(2 / float64(len(f.outputs.Data)))
	return units
}

// At its best, a posterior's variance is one over the curvature along its mean, and
// the curvature along its log variance is ½.
func posteriorUnits(units, posterior []float64) {
	dims := len(posterior) / 2
	for q, logVariance := range posterior[dims:] {
		units[q], units[dims+q] = math.Exp(logVariance/2), math.Sqrt2
	}
}
