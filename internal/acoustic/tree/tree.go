// Package tree grows the decision trees that tie contexts together, by minimum
// description length. One grower serves Gaussian, multi-space and duration
// statistics, pooled or shared among cohorts of speakers. It finds the
// structure only; the caller sums the leaves.
//
// [Grow] grows a tree in one call. A [Growth] grows the same tree, to the byte,
// by stateless jobs. They agree because every row is first rounded to a grid on
// which float64 sums are exact, so that no order of addition or subtraction can
// change a result, and because the lowest question wins among equals.
package tree

import (
	"math"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/wire"
)

// Tree is a binary tree of questions. Without nodes it is a single leaf. Nodes
// and leaves are each numbered depth first from 0, No before Yes.
type Tree struct {
	Nodes []Node `json:"nodes,omitempty"`

	// Blocked counts, per cohort, the nodes and leaves whose best split
	// missed the quorum with that cohort short of data. It is nil if none did.
	// Below a fixed split, a cohort that lacks the whole subtree is not counted.
	Blocked []int32 `json:"blocked,omitempty"`
}

// Node is a split.
type Node struct {
	Question  int32   `json:"question"`
	No        Child   `json:"no"`
	Yes       Child   `json:"yes"`
	Gain      float64 `json:"gain"` // in log-likelihood, before the penalty
	Occupancy float64 `json:"occupancy"`
}

// Child is the index of a node, or the complement (^) of the index of a leaf.
type Child int32

// IsLeaf reports whether c is a leaf.
func (c Child) IsLeaf() bool { return c < 0 }

// Index returns c's number among the leaves, or among the nodes.
func (c Child) Index() int { return int(max(c, ^c)) }

// Root returns node 0, or the only leaf.
func (t *Tree) Root() Child {
	if len(t.Nodes) == 0 {
		return ^0
	}
	return 0
}

// Leaves returns the number of leaves.
func (t *Tree) Leaves() int { return len(t.Nodes) + 1 }

// Leaf returns the leaf of a context with those answers.
func (t *Tree) Leaf(answers question.Answers) int {
	at := t.Root()
	for !at.IsLeaf() {
		// Answers are hard to predict, so choose the child without a branch.
		node := &t.Nodes[at]
		yes := Child(answers[node.Question>>6] >> (node.Question & 63) & 1)
		at = node.No ^ (node.No^node.Yes)&-yes
	}
	return at.Index()
}

// LeafRange returns the leaves below a node: those from first to end-1.
func (t *Tree) LeafRange(at Child) (first, end int) {
	low, high := at, at
	for !low.IsLeaf() {
		low = t.Nodes[low].No
	}
	for !high.IsLeaf() {
		high = t.Nodes[high].Yes
	}
	return low.Index(), high.Index() + 1
}

// LeavesBelow counts, for each leaf of t, those that it has become in a tree that has grown on from t.
func (t *Tree) LeavesBelow(grown *Tree) []int {
	counts := make([]int, t.Leaves())
	var walk func(own, other Child)
	walk = func(own, other Child) {
		if other.IsLeaf() {
			counts[own.Index()]++
			return
		}
		no, yes := own, own
		if !own.IsLeaf() {
			no, yes = t.Nodes[own].No, t.Nodes[own].Yes
		}
		walk(no, grown.Nodes[other].No)
		walk(yes, grown.Nodes[other].Yes)
	}
	walk(t.Root(), grown.Root())
	return counts
}

// Write appends the tree to a stored object.
func (t *Tree) Write(w *wire.Writer) {
	w.Int(len(t.Nodes))
	for _, node := range t.Nodes {
		w.Int(int(node.Question))
		w.Int(int(node.No))
		w.Int(int(node.Yes))
		w.Float(node.Gain)
		w.Float(node.Occupancy)
	}
	wire.PutSlice(w, t.Blocked)
}

// ReadTree reads what Write wrote, for a set of that many questions. After a
// fault, which r keeps, it returns a single leaf.
func ReadTree(r *wire.Reader, questions int) *Tree {
	t := &Tree{}
	field := func() int32 { return int32(r.IntIn(math.MinInt32, math.MaxInt32)) }
	for range r.Count(40) {
		t.Nodes = append(t.Nodes, Node{field(), Child(field()), Child(field()), r.Float(), r.Float()})
	}
	t.Blocked = append(t.Blocked, wire.Slice[int32](r)...)
	if !r.Check(t.valid(questions), "a tree is malformed") {
		return &Tree{}
	}
	return t
}

// valid reports whether t is one tree, canonically numbered.
func (t *Tree) valid(questions int) bool {
	var nodes, leaves Child
	for stack := []Child{t.Root()}; len(stack) > 0; {
		at := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if at == ^leaves {
			leaves++
			continue
		}
		if at != nodes || int(at) >= len(t.Nodes) {
			return false
		}
		node := t.Nodes[at]
		if node.Question < 0 || int(node.Question) >= questions || !numeric.Finite(node.Gain, node.Occupancy) {
			return false
		}
		nodes++
		stack = append(stack, node.Yes, node.No)
	}
	return int(nodes) == len(t.Nodes)
}
