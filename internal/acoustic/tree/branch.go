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

// countedBy returns the questions for which a cohort counts at one node.
type countedBy func(cohort int) question.Answers

// splitOrClose takes the leaf b's scores for the questions that it may choose from,
// and reports whether it split.
func (b *branch) splitOrClose(r Rule, scores *nodeScores, questions []int32,
	blocked *blockedCounts, counted countedBy) bool {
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
	blocked.addRefusal(r, refused, below.Voters, counted)
	if best >= 0 {
		b.divide(r, scores, best, scores.candidates[best], below, below)
	}
	return best >= 0
}

// divide makes b, with those scores, a node that asks question q.
func (b *branch) divide(r Rule, scores *nodeScores, q int32, c candidate, no, yes scope) {
	leaf := func(occupancy float64, rows int, s scope) *branch {
		open := rows > 1 && (s.onChain() || occupancy >= 2*r.MinOccupancy)
		return &branch{occupancy: occupancy, rows: rows, scope: s, open: open}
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
	return &branch{
		no: unflatten(t, node.No), yes: unflatten(t, node.Yes),
		question: node.Question, gain: node.Gain, occupancy: node.Occupancy,
	}
}

// blockedCounts accumulates Tree.Blocked.
type blockedCounts []int32

func (b *blockedCounts) add(r Rule, cohort int, nodes int32) {
	if *b == nil {
		*b = make([]int32, r.Cohorts)
	}
	(*b)[cohort] += nodes
}

// addRefusal counts a refused question, unless it is -1, against the voters that lacked data for it.
func (b *blockedCounts) addRefusal(r Rule, refused int32, voters cohortSet, counted countedBy) {
	for cohort := 0; refused >= 0 && cohort < r.Cohorts; cohort++ {
		if (voters == nil || voters.has(cohort)) && !counted(cohort).Yes(int(refused)) {
			b.add(r, cohort, 1)
		}
	}
}
