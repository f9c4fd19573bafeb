package gplvm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tutti-speech/tutti/internal/kernel/dense"
)

// minScale keeps the rounding errors of identical points from becoming a signal.
const minScale = 1e-9

// standardise returns the outputs with means of 0 and a mean variance of 1, and a space with that transform.
func standardise(y Points) (*Space, dense.Matrix) {
	s := &Space{centre: make([]float64, len(y[0]))}
	outputs := dense.New(len(y), len(y[0]))
	for _, row := range y {
		dense.Axpy(s.centre, 1/float64(len(y)), row)
	}
	for n, row := range y {
		floats.SubTo(outputs.Row(n), row, s.centre)
	}
	rms := math.Sqrt(dense.Dot(outputs.Data, outputs.Data) / float64(len(outputs.Data)))
	s.scale = max(rms, minScale*max(1, floats.Norm(s.centre, math.Inf(1))))
	floats.Scale(1/s.scale, outputs.Data)
	return s, outputs
}

const (
	initialWeight   = 0.1  // of the first component: nearly a line over the prior's range
	minInitialNoise = 0.01 // where the components explain everything
)

// start returns the parameters at which the model is nearly probabilistic PCA.
func (f *problem) start() []float64 {
	x := make([]float64, f.size())
	p, width := f.split(x), f.outputs.Cols
	covariance := dense.New(width, width)
	dense.AddProductTN(covariance, 1/float64(f.points), f.outputs, f.outputs)
	variances := make([]float64, width)
	directions := mat.NewDense(width, width, nil)
	if eigen := new(mat.EigenSym); eigen.Factorize(mat.NewSymDense(width, covariance.Data), true) {
		eigen.Values(variances) // rising
		eigen.VectorsTo(directions)
	}

	noise, rest := 0.0, max(width-f.dims, 0)
	for _, variance := range variances[:rest] {
		noise += variance / float64(rest)
	}
	noise = max(noise, minInitialNoise)
	largest := max(variances[width-1], 2*noise)
	*p.logNoise = math.Log(noise)
	*p.logSignal = math.Log(largest / (initialWeight * float64(width)))
	for q := range f.dims {
		variance := 2 * noise // at least, so that the fit decides what is irrelevant
		direction := make([]float64, width)
		if q < width {
			variance = max(variance, variances[width-1-q])
			mat.Col(direction, width-1-q, directions)
		}
		p.logWeights[q] = math.Log(initialWeight * (variance - noise) / largest)
		for n := range f.points {
			posterior := p.posteriors.Row(n)
			mean := dense.Dot(f.outputs.Row(n), direction) * math.Sqrt(variance-noise) / variance
			posterior[q] = min(max(mean, -maxParameter/2), maxParameter/2)
			posterior[f.dims+q] = math.Log(noise / variance)
		}
	}
	p.spreadInducing()
	return x
}

// spreadInducing puts each inducing point on the mean that is farthest from those before it.
func (p parameters) spreadInducing() {
	k := p.kernel()
	distances := slices.Repeat([]float64{math.Inf(1)}, p.posteriors.Rows)
	for m := range p.inducing.Rows {
		z := p.inducing.Row(m)
		copy(z, p.posteriors.Row(floats.MaxIdx(distances)))
		for n := range distances {
			distances[n] = min(distances[n], k.distance(p.posteriors.Row(n), z))
		}
	}
}
