package adapt

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
)

// baseClasses is how many subtrees a stream's trees are cut into.
const baseClasses = 48

// leafRef is a leaf of one of a group's banks.
type leafRef struct{ bank, leaf int }

// class is a node of a regression tree.
type class struct {
	children []*class  // none or two
	leaves   []leafRef // of a base class

	id       int
	costs    []float64 // of joining it to each older class, by id
	weight   float64   // the model's occupancy
	centroid []float64 // of its means, in units of the typical deviation
}

// regressionTree cuts a group's decision trees into subtrees of similar occupancy,
// and joins those by Ward's criterion. The decision trees alone would divide by
// state first, but silences, vowels and fricatives each need a transform that
// spans all five.
func regressionTree(m *hsmm.Model, g hsmm.Group) *class {
	scales := make([]float64, g.Blocks*g.Dim)
	for _, bank := range m.Banks[g.FirstBank:][:g.Banks] {
		for i, variance := range bank.Variance {
			scales[i%len(scales)] += float64(variance) * float64(bank.Occupancy[i/len(scales)]+1)
		}
	}
	for d, sum := range scales {
		scales[d] = 1 / math.Sqrt(sum)
	}

	var open []*class
	for _, leaves := range cutTrees(m, g) {
		c := &class{leaves: leaves, centroid: make([]float64, len(scales))}
		for _, ref := range leaves {
			weight := weightOf(m, ref)
			c.weight += weight
			for d, mean := range m.Banks[ref.bank].Mean[ref.leaf*len(scales):][:len(scales)] {
				c.centroid[d] += weight * float64(mean) * scales[d]
			}
		}
		floats.Scale(1/c.weight, c.centroid)
		open = addClass(open, c)
	}
	for len(open) > 1 {
		i, j := closest(open)
		a, b := open[i], open[j]
		joined := &class{children: []*class{a, b}, weight: a.weight + b.weight, centroid: make([]float64, len(scales))}
		floats.AddScaled(joined.centroid, a.weight/joined.weight, a.centroid)
		floats.AddScaled(joined.centroid, b.weight/joined.weight, b.centroid)
		open = slices.Delete(open, j, j+1)
		open = slices.Delete(open, i, i+1)
		open = addClass(open, joined)
	}
	return open[0]
}

// addClass adds a class to the open ones. Joining two costs what it adds to the scatter.
func addClass(open []*class, c *class) []*class {
	if len(open) > 0 {
		c.id = open[len(open)-1].id + 1
	}
	c.costs = make([]float64, c.id)
	for _, other := range open {
		distance := floats.Distance(c.centroid, other.centroid, 2)
		c.costs[other.id] = distance * distance / (1/c.weight + 1/other.weight)
	}
	return append(open, c)
}

// closest returns the pair, i < j, that costs least to join.
func closest(open []*class) (i, j int) {
	least := math.Inf(1)
	for b, second := range open {
		for a, first := range open[:b] {
			if cost := second.costs[first.id]; cost < least || j == 0 {
				least, i, j = cost, a, b
			}
		}
	}
	return i, j
}

// weightOf is a leaf's occupancy, voiced only if it is multi-space, and never 0.
func weightOf(m *hsmm.Model, ref leafRef) float64 {
	bank := &m.Banks[ref.bank]
	weight := float64(bank.Occupancy[ref.leaf]) + 1
	if bank.Layout.MultiSpace {
		weight *= float64(bank.Voiced[ref.leaf*hsmm.Windows]) + 1e-3
	}
	return weight
}

// cutTrees splits the heaviest subtree until there are baseClasses, and returns their leaves.
func cutTrees(m *hsmm.Model, g hsmm.Group) (cut [][]leafRef) {
	type subtree struct {
		bank   int
		root   tree.Child
		leaves []leafRef
		weight float64
	}
	at := func(bank int, root tree.Child) subtree {
		s := subtree{bank: bank, root: root}
		for pending := []tree.Child{root}; len(pending) > 0; pending = pending[1:] {
			if child := pending[0]; child.IsLeaf() {
				ref := leafRef{bank, child.Index()}
				s.leaves = append(s.leaves, ref)
				s.weight += weightOf(m, ref)
			} else {
				node := m.Banks[bank].Tree.Nodes[child.Index()]
				pending = append(pending, node.No, node.Yes)
			}
		}
		return s
	}
	var subtrees []subtree
	for bank := g.FirstBank; bank < g.FirstBank+g.Banks; bank++ {
		subtrees = append(subtrees, at(bank, m.Banks[bank].Tree.Root()))
	}
	for len(subtrees) < baseClasses {
		heaviest := -1
		for i, s := range subtrees {
			if !s.root.IsLeaf() && (heaviest < 0 || s.weight > subtrees[heaviest].weight) {
				heaviest = i
			}
		}
		if heaviest < 0 {
			break
		}
		s := subtrees[heaviest]
		node := m.Banks[s.bank].Tree.Nodes[s.root.Index()]
		subtrees[heaviest] = at(s.bank, node.No)
		subtrees = append(subtrees, at(s.bank, node.Yes))
	}
	for _, s := range subtrees {
		cut = append(cut, s.leaves)
	}
	return cut
}

// allLeaves appends the leaves of every base class below c.
func (c *class) allLeaves(to []leafRef) []leafRef {
	for _, child := range c.children {
		to = child.allLeaves(to)
	}
	return append(to, c.leaves...)
}
