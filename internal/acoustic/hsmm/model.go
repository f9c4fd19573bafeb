// Package hsmm trains five-state, left-to-right hidden semi-Markov models with
// multi-space outputs and Gaussian durations.
//
// Training has three steps. An Accumulator turns utterances into Statistics,
// Statistics add, and Estimate turns their sum into the next Model.
package hsmm

import (
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

// The shape of every model.
const (
	States  = acoustic.States
	Windows = 3 // static, delta and delta-delta
)

// Model is a set of phone models whose states share densities.
type Model struct {
	Streams []feature.Stream
	Phones  []string // sorted
	// Questions is the size of the question set that the trees index.
	Questions int
	// Banks holds stream 0's five states, then stream 1's and so on, and last
	// the durations.
	Banks []Bank
}

// Bank holds the densities among which one state of one stream chooses. The
// duration bank's densities cover all five states.
type Bank struct {
	// Tree maps contexts to leaves. It is nil in a monophone model, whose
	// leaves are Model.Phones.
	Tree   *tree.Tree
	Layout tree.Layout

	Floor          []float64 // minimum variances; nil before the first estimate
	Mean, Variance []float32 // Size() values a leaf
	Voiced         []float32 // multi-space only: a weight per leaf and window
	Occupancy      []float32 // frames a leaf; tokens for durations
}

// NewMonophones returns a model of the given sorted phones, to be estimated
// from evenly split utterances.
func NewMonophones(streams []feature.Stream, phones []string) *Model {
	m := &Model{Streams: streams, Phones: phones}
	for _, layout := range layouts(streams) {
		m.Banks = append(m.Banks, Bank{Layout: layout})
	}
	return m
}

// WithTrees returns a model with a tree for each bank, to be estimated from
// Tie's statistics. Of m's numbers it keeps only the floors.
func (m *Model) WithTrees(trees []*tree.Tree, questions int) *Model {
	tied := NewMonophones(m.Streams, m.Phones)
	tied.Questions = questions
	for i := range tied.Banks {
		tied.Banks[i].Tree, tied.Banks[i].Floor = trees[i], m.Banks[i].Floor
	}
	return tied
}

// Clone returns a copy whose means, variances and voiced weights may be changed.
func (m *Model) Clone() *Model {
	clone := *m
	clone.Banks = slices.Clone(m.Banks)
	for i := range clone.Banks {
		b := &clone.Banks[i]
		b.Mean = slices.Clone(b.Mean)
		b.Variance = slices.Clone(b.Variance)
		b.Voiced = slices.Clone(b.Voiced)
	}
	return &clone
}

func layouts(streams []feature.Stream) []tree.Layout {
	var all []tree.Layout
	for _, stream := range streams {
		layout := tree.Layout{Gaussians: 1, Dim: Windows * stream.Dim}
		if stream.MultiSpace {
			layout = tree.Layout{Gaussians: Windows, Dim: 1, MultiSpace: true}
		}
		all = append(all, slices.Repeat([]tree.Layout{layout}, States)...)
	}
	return append(all, tree.Layout{Gaussians: 1, Dim: States})
}

// DurationBank returns the index of the durations in Banks.
func (m *Model) DurationBank() int { return len(m.Banks) - 1 }

// Leaves returns the number of densities in a bank.
func (m *Model) Leaves(bank int) int {
	if t := m.Banks[bank].Tree; t != nil {
		return t.Leaves()
	}
	return len(m.Phones)
}

// Estimated reports whether the model has its means and variances yet.
func (m *Model) Estimated() bool { return len(m.Banks[0].Mean) > 0 }

// Clustered reports whether the model has parameters and all its trees, as speaking needs.
func (m *Model) Clustered() bool {
	return m.Estimated() && !slices.ContainsFunc(m.Banks, func(b Bank) bool { return b.Tree == nil })
}

// Floored counts the variances that lie on their floor.
func (b *Bank) Floored() (count int) {
	for i, variance := range b.Variance {
		if variance <= float32(b.Floor[i%b.Size()]) {
			count++
		}
	}
	return count
}

// Size returns the number of means in a leaf.
func (b *Bank) Size() int { return b.Layout.Gaussians * b.Layout.Dim }

// lookUp writes the token's leaf in each bank, and reports whether it has one.
func (m *Model) lookUp(token acoustic.Token, leaves []int32) bool {
	if 64*len(token.Answers) < m.Questions {
		return false
	}
	phone, known := 0, true
	if m.Banks[0].Tree == nil {
		phone, known = slices.BinarySearch(m.Phones, token.Phone)
	}
	for i := range m.Banks {
		leaves[i] = int32(phone)
		if t := m.Banks[i].Tree; t != nil {
			leaves[i] = int32(t.Leaf(token.Answers))
		}
	}
	return known
}
