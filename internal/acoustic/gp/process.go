package gp

import (
	"errors"
	"math"

	"github.com/tutti-speech/tutti/internal/kernel/dense"
	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/wire"
)

// Process is a trained Gaussian process. Its points are in the script that it was trained on.
type Process struct {
	layout
	prior   *Prior
	weights Weights
}

// NewProcess joins examples to their prior, and to the weights of all their blocks.
func NewProcess(e *Examples, prior *Prior, weights Weights) (*Process, error) {
	p := &Process{e.layout, prior, weights}
	if !p.valid() {
		return nil, errors.New("the weights belong to other examples, or are out of range")
	}
	return p, nil
}

func (p *Process) valid() bool {
	return len(p.weights) == p.size()*(p.Blocks()*p.prior.inducing.len()+p.Points()) &&
		numeric.Bounded(maxMagnitude, p.weights...)
}

// predictor holds what the predictions for one utterance share.
type predictor struct {
	*Process
	trained, script *Script
	inducing        *sample
}

func (p *Process) predictor(trained, script *Script) predictor {
	return predictor{p, trained, script, p.prior.kernel.sample(trained, p.prior.inducing)}
}

// mean predicts the outputs at some points, from the block of the unit whose first phone is given.
func (p predictor) mean(unit int32, at points) dense.Matrix {
	const maxRows = 256
	k, size := p.prior.kernel, p.size()
	b := int(p.blockOf[p.tree.Leaf(p.script.answersOf(unit))])
	own, m := p.block(b), p.inducing.len()
	weights := toMatrix(p.weights[size*(b*m+own.from):][:size*(m+own.to-own.from)], size)
	block := k.sample(p.trained, p.points.slice(own.from, own.to))
	means := dense.New(at.len(), size)
	for first := 0; first < at.len(); first += maxRows {
		rows := k.sample(p.script, at.slice(first, min(first+maxRows, at.len())))
		into := means.View(first, 0, rows.len(), size)
		dense.AddProduct(into, 1, k.covariance(rows, p.inducing), weights.View(0, 0, m, size))
		dense.AddProduct(into, 1, k.covariance(rows, block), weights.View(m, 0, block.len(), size))
	}
	for i := range means.Data {
		standardised := clamp(means.Data[i], -maxDeviations, maxDeviations)
		means.Data[i] = float64(p.means[i%size]) + float64(p.deviations[i%size])*standardised
	}
	return means
}

// maxDeviations bounds a prediction, in deviations from the mean.
const maxDeviations = 8

// frames returns the outputs at every frame of the script. Neighbouring units are
// predicted from different blocks, so they are cross-faded.
func (p predictor) frames() dense.Matrix {
	reach := 2
	if p.target == Pitch {
		reach = 5
	}
	s := p.script
	var all points
	for phone, length := range s.lengths {
		for t := range length {
			all.add(int32(phone), (float32(t)+0.5)/float32(length))
		}
	}
	sums := dense.New(all.len(), p.size())
	shares := make([]float64, all.len())
	firsts := s.firsts[p.target.blockTier()]
	for u, first := range firsts[:len(firsts)-1] {
		start, end := s.starts[first]-reach, s.starts[firsts[u+1]]+reach
		from, to := max(start, 0), min(end, all.len())
		means := p.mean(first, all.slice(from, to))
		for t := from; t < to; t++ {
			share := min(float64(t-start)+0.5, float64(end-t)-0.5, float64(2*reach))
			dense.Axpy(sums.Row(t), share, means.Row(t-from))
			shares[t] += share
		}
	}
	for i := range sums.Data {
		sums.Data[i] /= shares[i/sums.Cols]
	}
	return sums
}

var processFormat = wire.Format{Name: "Gaussian process", Magic: "TUTTIgpr", Version: 1}

// Encode returns the stored form.
func (p *Process) Encode() []byte {
	w := processFormat.NewWriter(4*len(p.weights) + 9*p.Points() + 1<<16)
	p.write(w)
	p.prior.write(w)
	wire.PutSlice(w, p.weights)
	return w.Bytes()
}

// DecodeProcess reads what Encode wrote. The process shares data's memory.
func DecodeProcess(data []byte) (*Process, error) {
	r := processFormat.NewReader(data)
	p := &Process{readLayout(r), readPrior(r), wire.Slice[float32](r)}
	r.Check(p.valid(), "its weights are malformed")
	return p, r.Close()
}

func clamp(x, low, high float64) float64 { return math.Min(math.Max(x, low), high) }
