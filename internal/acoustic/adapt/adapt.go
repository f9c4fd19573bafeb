// Package adapt estimates the affine transforms that relate a speaker to a
// model, and folds them into it: constrained MLLR, its structural MAP form
// CSMAPLR, and MLLR of the means.
package adapt

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
)

// Options chooses a kind of transform, and how finely it divides the model.
type Options struct {
	OfMeans   bool `json:"of_means,omitempty"`   // MLLR of the means, not constrained MLLR
	ShiftOnly bool `json:"shift_only,omitempty"` // A stays the identity
	// Prior is how strongly a class's matrices are pulled towards its parent's, and the root's
	// towards the identity. The default and minimum is 0.001; scalar maps use at most 1.
	Prior float64 `json:"prior,omitempty"`

	// The data that a class needs for a map of its own; by default 1. The root always has one.
	Frames       float64 `json:"frames"`
	VoicedFrames float64 `json:"voiced_frames"` // in a multi-space stream
	Tokens       float64 `json:"tokens"`        // for durations
	// MinShare is the same minimum as a share of the speaker's data; by default 0.
	// It bounds the number of maps, each of which costs time in every pass.
	MinShare float64 `json:"least_share"`
}

// Estimate returns the transform under which a clustered model best fits a
// speaker's data. Where data are few it takes simpler maps, down to the
// identity, and it never returns a singular one.
func Estimate(m *hsmm.Model, e *hsmm.AdaptationData, o Options) (*hsmm.Transform, error) {
	if !m.Clustered() {
		return nil, errors.New("transforms need a clustered model")
	}
	t := &hsmm.Transform{OfMeans: o.OfMeans}
	for _, g := range m.Groups() {
		x := &estimator{model: m, data: e, options: &o, group: g, occupancy: map[*class]float64{}}
		for bank := range g.Banks {
			x.result.Class = append(x.result.Class, make([]uint8, m.Leaves(g.FirstBank+bank)))
		}
		root := regressionTree(m, g)
		switch {
		case g.FirstBank == m.DurationBank():
			x.threshold = o.Tokens
		case m.Banks[g.FirstBank].Layout.MultiSpace:
			x.threshold = o.VoicedFrames
		default:
			x.threshold = o.Frames
		}
		x.threshold = max(x.threshold, o.MinShare*x.count(root), 1)
		x.solve(x.gather(root), slices.Repeat([]*mat.Dense{identity(g.Dim)}, g.Blocks))
		t.Streams = append(t.Streams, x.result)
	}
	return t, nil
}

// estimator estimates the maps of one group of banks.
type estimator struct {
	model     *hsmm.Model
	data      *hsmm.AdaptationData
	options   *Options
	group     hsmm.Group
	threshold float64
	occupancy map[*class]float64 // the speaker's
	result    hsmm.StreamTransform
}

// node is a class with enough data for a map.
type node struct {
	children []*node
	leaves   []leafRef // those that no child takes
	sums     []*sums   // of all the data below it, for each block
}

func (x *estimator) count(c *class) (total float64) {
	for _, child := range c.children {
		total += x.count(child)
	}
	for _, ref := range c.leaves {
		total += x.data.Occupancy(ref.bank, ref.leaf)
	}
	x.occupancy[c] = total
	return total
}

// gather sums the data of a class. A child gets its own map only if it has
// enough data, and the rest of the class has at least half that.
func (x *estimator) gather(c *class) *node {
	n := &node{}
	var descend func(c *class, rest float64)
	descend = func(c *class, rest float64) {
		n.leaves = append(n.leaves, c.leaves...)
		for i, child := range c.children {
			switch others := rest + x.occupancy[c.children[1-i]]; {
			case x.occupancy[child] < x.threshold:
				n.leaves = child.allLeaves(n.leaves)
			case others < x.threshold/2:
				descend(child, others)
			default:
				n.children = append(n.children, x.gather(child))
			}
		}
	}
	descend(c, 0)

	seen := slices.DeleteFunc(slices.Clone(n.leaves), func(ref leafRef) bool {
		return x.data.Occupancy(ref.bank, ref.leaf) == 0
	})
	for block := range x.group.Blocks {
		s := newSums(x.group.Dim)
		s.accumulate(x.model, x.data, seen, block, x.options.OfMeans)
		for _, child := range n.children {
			s.add(child.sums[block])
		}
		n.sums = append(n.sums, s)
	}
	return n
}

// solve estimates the maps top down. A parent's map is its children's initial value and prior.
func (x *estimator) solve(n *node, parent []*mat.Dense) {
	prior := x.options.Prior
	if x.group.Dim == 1 {
		prior = min(prior, 1)
	}
	var affine hsmm.Map
	blocks := make([]*mat.Dense, len(parent))
	for block, s := range n.sums {
		blocks[block] = s.solve(parent[block], prior, x.options)
		for _, value := range blocks[block].RawMatrix().Data {
			affine.Rows = append(affine.Rows, float32(value))
		}
		logDet, _ := mat.LogDet(linearPart(blocks[block]))
		affine.LogDet = append(affine.LogDet, logDet)
	}
	if len(n.leaves) > 0 {
		for _, ref := range n.leaves {
			x.result.Class[ref.bank-x.group.FirstBank][ref.leaf] = uint8(len(x.result.Maps))
		}
		x.result.Maps = append(x.result.Maps, affine)
	}
	for _, child := range n.children {
		x.solve(child, blocks)
	}
}
