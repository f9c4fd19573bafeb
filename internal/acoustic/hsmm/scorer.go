package hsmm

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/kernel/segment"
)

// A state lasts at most durationDeviations above its mean, but may always last
// minDurationLimit frames. Both are HTS's defaults.
const (
	durationDeviations = 10
	minDurationLimit   = 5
)

// minWeight keeps the score of an impossible space finite.
const minWeight = 1e-10

// Scorer is a model in the form that the kernels read. It is safe for
// concurrent use.
type Scorer struct {
	model     *Model
	outputs   []outputBank
	durations []duration // leaf*States + state
}

type outputBank struct {
	size     int       // of a leaf's terms
	terms    []float32 // as segment.Gaussian or segment.MultiSpace takes them
	constant []float64 // the part of a leaf's score that no frame changes
}

func (b *outputBank) termsOf(leaf int32) []float32 { return b.terms[int(leaf)*b.size:][:b.size] }

type duration struct {
	segment.Lags
	constant float64
}

// NewScorer prepares m, which must not change afterwards.
func NewScorer(m *Model) *Scorer {
	s := &Scorer{model: m}
	for i := range m.DurationBank() {
		if bank := &m.Banks[i]; bank.Layout.MultiSpace {
			s.outputs = append(s.outputs, prepareMultiSpace(bank))
		} else {
			s.outputs = append(s.outputs, prepareGaussians(bank))
		}
	}
	bank := &m.Banks[m.DurationBank()]
	s.durations = make([]duration, len(bank.Mean))
	for i := range s.durations {
		s.durations[i] = newDuration(float64(bank.Mean[i]), float64(bank.Variance[i]))
	}
	return s
}

func newDuration(mean, variance float64) duration {
	longest := max(minDurationLimit, int(min(mean+durationDeviations*math.Sqrt(variance), maxDuration)+0.5))
	return duration{segment.Lags{Min: 1, Max: longest, Mean: mean, Curvature: 0.5 / variance}, logPeak(variance)}
}

// duration returns the density of a state's duration. That of a mapped one,
// |scale|·N(scale·d + shift), is itself a Gaussian in d.
func (s *Scorer) duration(l *lattice, token, state int) duration {
	d := s.durations[int(l.tokenLeaves(token)[l.banks-1])*States+state]
	if l.transform == nil {
		return d
	}
	scale, shift := l.durationMap(token, state)
	return newDuration((d.Mean-shift)/scale, 0.5/(d.Curvature*scale*scale))
}

// Model returns the model that s scores with.
func (s *Scorer) Model() *Model { return s.model }

// logPeak returns the log density of a Gaussian at its mean.
func logPeak(variance float64) float64 { return -0.5 * math.Log(2*math.Pi*variance) }

func prepareGaussians(bank *Bank) outputBank {
	size := bank.Size()
	out := outputBank{2 * size, make([]float32, 2*len(bank.Mean)), make([]float64, len(bank.Occupancy))}
	for leaf := range out.constant {
		// Six float32 variances multiply within float64's range, and share one logarithm.
		product := 1.0
		for d := range size {
			i := leaf*size + d
			scale := float32(math.Sqrt(0.5 / float64(bank.Variance[i])))
			out.terms[2*i] = scale
			out.terms[2*i+1] = scale * bank.Mean[i]
			product *= 2 * math.Pi * float64(bank.Variance[i])
			if d%6 == 5 || d == size-1 {
				out.constant[leaf] -= 0.5 * math.Log(product)
				product = 1
			}
		}
	}
	return out
}

func prepareMultiSpace(bank *Bank) outputBank {
	out := outputBank{3 * Windows, make([]float32, 0, 3*len(bank.Mean)), make([]float64, len(bank.Occupancy))}
	for i, mean := range bank.Mean {
		variance := float64(bank.Variance[i])
		weight := float64(bank.Voiced[i])
		voiced := math.Log(max(weight, minWeight))
		unvoiced := math.Log(max(1-weight, minWeight))
		out.terms = append(out.terms, float32(math.Sqrt(0.5/variance)), mean, float32(voiced+logPeak(variance)-unvoiced))
		out.constant[i/Windows] += unvoiced
	}
	return out
}

// score writes a state's log output density, less the constant that it returns,
// for the frames from start on.
func (s *Scorer) score(scores []float32, l *lattice, token, state, start int) (constant float64) {
	clear(scores)
	for k := range l.streams {
		if s.model.Streams[k].Passive {
			continue
		}
		bank, leaf := &s.outputs[k*States+state], l.tokenLeaves(token)[k*States+state]
		o := l.view(k, state, leaf)
		terms := bank.termsOf(leaf)
		constant += bank.constant[leaf]
		if !o.layout.MultiSpace {
			segment.Gaussian(scores, o.columns[start:], terms, o.stride)
			if o.affine != nil {
				constant += floats.Sum(o.affine.LogDet)
			}
			continue
		}
		if o.affine != nil { // The Jacobian applies to voiced frames only.
			terms = append(l.mappedTerms[:0], terms...)
			for window, logDet := range o.affine.LogDet {
				terms[3*window+2] += float32(logDet)
			}
		}
		segment.MultiSpace(scores, o.columns[start:], terms, o.stride)
	}
	l.mask(scores, token, start, constant)
	return constant
}
