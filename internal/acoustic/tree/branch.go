package tree

import (
	"slices"

	"github.com/tutti-speech/tutti/internal/text/question"
)

// branch is a node or leaf of a tree that is still growing.
type branch struct {
	no, yes   *branch // nil in a leaf
	question  int32
	gain      float64
	occupancy float64
	rows      int
	open      bool // a leaf that may yet split
	scope     scope
}

// settle splits or closes the leaf b, given its scores for the questions that it
// may choose from, and reports whether it split.
func (b *branch) settle(r Rule, scores *nodeScores, questions []int32, blocked *blockers, countedBy func(cohort int) question.Answers) bool {
	b.open = false
	for i, c := range scores.fixed {
		if b.scope.onChain() && c.rows > 0 && int(c.rows) < scores.rows {
			b.divide(r, scores, r.Fixed[i], c, scope{Stage: fixedNo}, scope{Stage: fixedYes})
			return true
		}
	}
	below := scope{chosenSide, b.scope.Voters}
	if b.scope.Stage == fixedNo || b.scope.Stage == fixedYes {
		below.Voters = slices.Clone(scores.present)
	}
	best, refused := r.choose(scores, questions, below.Voters)
	blocked.blame(r, refused, below.Voters, countedBy)
	if best >= 0 {
		b.divide(r, scores, best, scores.candidates[best], below, below)
	}
	return best >= 0
}

// divide makes b, with those scores, a node that asks question q.
func (b *branch) divide(r Rule, scores *nodeScores, q int32, c candidate, no, yes scope) {
	leaf := func(occupancy float64, rows int, s scope) *branch {
		return &branch{occupancy: occupancy, rows: rows, scope: s, open: rows > 1 && (s.onChain() || occupancy >= 2*r.MinOccupancy)}
	}
	*b = branch{
		no: leaf(scores.occupancy-c.occupancy, scores.rows-int(c.rows), no), yes: leaf(c.occupancy, int(c.rows), yes),
		question: q, gain: float64(c.gain) * gainUnit, occupancy: scores.occupancy,
	}
}

// flatten numbers the tree below b, and lists its leaves.
func (b *branch) flatten() (t *Tree, leaves []*branch) {
	t = &Tree{}
	var number func(*branch) Child
	number = func(b *branch) Child {
		if b.no == nil {
			leaves = append(leaves, b)
			return ^Child(len(leaves) - 1)
		}
		index := len(t.Nodes)
		t.Nodes = append(t.Nodes, Node{})
		node := Node{b.question, number(b.no), number(b.yes), b.gain, b.occupancy}
		t.Nodes[index] = node
		return Child(index)
	}
	number(b)
	return t, leaves
}

// unflatten returns the part of t from at down.
func unflatten(t *Tree, at Child) *branch {
	if at.IsLeaf() {
		return &branch{}
	}
	node := t.Nodes[at]
	return &branch{no: unflatten(t, node.No), yes: unflatten(t, node.Yes), question: node.Question, gain: node.Gain, occupancy: node.Occupancy}
}

// blockers is Tree.Blocked in the making.
type blockers []int32

func (b *blockers) add(r Rule, cohort int, nodes int32) {
	if *b == nil {
		*b = make([]int32, r.Cohorts)
	}
	(*b)[cohort] += nodes
}

// blame charges a refused question, unless it is -1, to the voters that did not count for it.
func (b *blockers) blame(r Rule, refused int32, voters cohortSet, countedBy func(cohort int) question.Answers) {
	for cohort := 0; refused >= 0 && cohort < r.Cohorts; cohort++ {
		if (voters == nil || voters.has(cohort)) && !countedBy(cohort).Yes(int(refused)) {
			b.add(r, cohort, 1)
		}
	}
}
