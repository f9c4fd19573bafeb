package hsmm

import (
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
)

// Priors says how many observations a model counts as in MAP estimation.
type Priors struct {
	Gaussians float64 `json:"gaussians"` // frames, or tokens for durations
	Voicing   float64 `json:"voicing"`   // frames
	// Structural, unless 0, is how many times as much it counts in the shifts that subtrees share.
	Structural float64 `json:"structural"`
}

// pitchPrior is how many times stronger the prior of log F0 is, as its neighbouring frames are nearly alike.
const pitchPrior = 4

// EstimateMAP returns m moved towards statistics of its leaves. Subtrees first shift together.
// Then, with τ the prior and n, x̄ and s² a leaf's data,
//
//	μ = (τμ₀ + n·x̄) / (τ+n)    σ² = (τ(σ₀² + (μ₀-μ)²) + n(s² + (x̄-μ)²)) / (τ+n)
func EstimateMAP(m *Model, s *Statistics, p Priors, e Estimation) (*Model, error) {
	if err := s.checkShape(m, m.Leaves); err != nil {
		return nil, err
	}
	next := m.Clone()
	for i := range next.Banks {
		p := p
		if next.Banks[i].Layout.MultiSpace {
			p.Gaussians *= pitchPrior
		}
		if p.Structural > 0 && next.Banks[i].Tree != nil {
			next.Banks[i].shiftSubtrees(&s.banks[i], p, e.WeightFloor)
		}
		for position, leaf := range s.banks[i].keys {
			next.Banks[i].updateMAP(int(leaf), s.banks[i].at(position), p, e.WeightFloor)
		}
	}
	return next, next.Check()
}

func (b *Bank) updateMAP(leaf int, row []float64, p Priors, weightFloor float64) {
	for d := range b.Size() {
		k := leaf*b.Size() + d
		n, mean, variance := b.moments(row, d)
		if tau := p.Gaussians; tau+n > minOccupancy {
			old := float64(b.Mean[k])
			moved := (tau*old + n*mean) / (tau + n)
			scatter := tau*(float64(b.Variance[k])+(old-moved)*(old-moved)) + n*(variance+(mean-moved)*(mean-moved))
			b.Mean[k] = float32(moved)
			b.Variance[k] = float32(max(scatter/(tau+n), b.Floor[d]))
		}
		if all := p.Voicing + row[oneColumn(b.Layout)]; b.Layout.MultiSpace && all > minOccupancy {
			weight := (p.Voicing*float64(b.Voiced[k]) + n) / all
			b.Voiced[k] = float32(min(max(weight, weightFloor), 1-weightFloor))
		}
	}
}

// Split returns m with trees that have grown on from its own. Each new leaf
// is a copy of the one that it came from, with an even share of its occupancy.
func (m *Model) Split(trees []*tree.Tree) *Model {
	split := m.WithTrees(trees, m.Questions)
	for i := range split.Banks {
		from, to := &m.Banks[i], &split.Banks[i]
		for leaf, count := range from.Tree.LeavesBelow(to.Tree) {
			for range count {
				to.Mean = append(to.Mean, from.Mean[leaf*from.Size():][:from.Size()]...)
				to.Variance = append(to.Variance, from.Variance[leaf*from.Size():][:from.Size()]...)
				to.Occupancy = append(to.Occupancy, from.Occupancy[leaf]/float32(count))
				if from.Layout.MultiSpace {
					to.Voiced = append(to.Voiced, from.Voiced[leaf*Windows:][:Windows]...)
				}
			}
		}
	}
	return split
}
