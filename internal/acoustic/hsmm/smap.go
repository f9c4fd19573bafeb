package hsmm

import (
	"math"

	"github.com/tutti-speech/tutti/internal/acoustic/tree"
)

// shifter is structural MAP (after Shinoda and Lee, 2001) for one bank. From the root down, the leaves of
// each subtree move together by their mean residual, so that a leaf without data follows those like it.
type shifter struct {
	*Bank
	rows        [][]float64 // the sums of each leaf, or nil
	priors      Priors
	weightFloor float64
}

func (b *Bank) shiftSubtrees(s *sums, p Priors, weightFloor float64) {
	rows := make([][]float64, b.Tree.Leaves())
	for position, leaf := range s.keys {
		rows[leaf] = s.at(position)
	}
	b.temperVoicing()
	shifter{b, rows, p, weightFloor}.descend(b.Tree.Root())
}

// temperVoicing halves the log odds of the voiced weights. Speakers differ
// in which phones they voice, so a prior is surer of that than it should be.
func (b *Bank) temperVoicing() {
	for i, weight := range b.Voiced {
		voiced, unvoiced := math.Sqrt(float64(weight)), math.Sqrt(float64(1-weight))
		b.Voiced[i] = float32(voiced / (voiced + unvoiced))
	}
}

func (s shifter) descend(at tree.Child) {
	if at.IsLeaf() {
		return
	}
	first, end := s.Tree.LeafRange(at)
	for d := range s.Size() {
		s.shiftMeans(first, end, d)
		if s.Layout.MultiSpace {
			s.shiftVoicing(first, end, d)
		}
	}
	s.descend(s.Tree.Nodes[at].No)
	s.descend(s.Tree.Nodes[at].Yes)
}

// shiftMeans adds Σ n(x̄-μ) / (τ + Σ n) to value d of some leaves.
func (s shifter) shiftMeans(first, end, d int) {
	residual, weight := 0.0, s.priors.Structural*s.priors.Gaussians+minOccupancy
	for leaf := first; leaf < end; leaf++ {
		if row := s.rows[leaf]; row != nil {
			n := row[countColumn(s.Layout, d)]
			residual += row[d] - n*float64(s.Mean[leaf*s.Size()+d])
			weight += n
		}
	}
	for leaf := first; leaf < end; leaf++ {
		s.Mean[leaf*s.Size()+d] += float32(residual / weight)
	}
}

// shiftVoicing does the same to the log odds of the voiced weights. The variance of a
// frame's voicing is at most ¼, so a Newton step that assumes that never overshoots.
func (s shifter) shiftVoicing(first, end, d int) {
	residual, weight := 0.0, s.priors.Structural*s.priors.Voicing+minOccupancy
	for leaf := first; leaf < end; leaf++ {
		if row := s.rows[leaf]; row != nil {
			n := row[oneColumn(s.Layout)]
			residual += row[countColumn(s.Layout, d)] - n*float64(s.Voiced[leaf*Windows+d])
			weight += n
		}
	}
	factor := math.Exp(4 * residual / weight)
	for leaf := first; leaf < end; leaf++ {
		old := float64(s.Voiced[leaf*Windows+d])
		moved := old * factor / (old*factor + 1 - old)
		s.Voiced[leaf*Windows+d] = float32(min(max(moved, s.weightFloor), 1-s.weightFloor))
	}
}
