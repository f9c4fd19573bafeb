package tree

import (
	"math"
	"slices"
)

// gainUnit is the grid of gains and penalties, which add as integers.
const gainUnit = 0x1p-20

func toGainUnits(nats float64) int64 { return int64(nats*(1/gainUnit) + 0.5) }

// candidate is one question at one node, summed over cohorts.
type candidate struct {
	gain, penalty int64   // of the cohorts that count
	occupancy     float64 // of the yes side
	rows          int32   // of the yes side
	cohorts       int32   // that count
}

func (c *candidate) add(more candidate) {
	c.gain += more.gain
	c.penalty += more.penalty
	c.occupancy += more.occupancy
	c.rows += more.rows
	c.cohorts += more.cohorts
}

// nodeScores is all that the choice of a node's split depends on.
type nodeScores struct {
	occupancy  float64
	rows       int
	candidates []candidate // per question
	fixed      []candidate // per fixed question, with the gain of all cohorts, whatever the minimums
	present    cohortSet   // those with enough data to count for some split
}

func newNodeScores(r Rule) nodeScores {
	return nodeScores{
		candidates: make([]candidate, r.Questions),
		fixed:      make([]candidate, len(r.Fixed)),
		present:    newCohortSet(r.Cohorts),
	}
}

// viable reports whether a question could split the node. If not, it can split
// nothing below the node either.
func (r Rule) viable(node *nodeScores, c *candidate) bool {
	return c.cohorts > 0 && c.occupancy >= r.MinOccupancy && node.occupancy-c.occupancy >= r.MinOccupancy
}

// choose returns the allowed question with the highest net gain, and any with a
// higher one that missed the quorum. Either is -1 if there is none.
func (r Rule) choose(node *nodeScores, questions []int32, voters cohortSet) (best, refused int32) {
	cohorts := r.Cohorts
	if voters != nil {
		cohorts = voters.count()
	}
	quorum := int32(math.Ceil(r.Quorum*float64(cohorts) - 1e-9))
	best, refused = -1, -1
	var bestNet, refusedNet int64
	for _, q := range questions {
		c := &node.candidates[q]
		switch net := c.gain - c.penalty; {
		case net <= bestNet || !r.viable(node, c):
		case c.cohorts >= quorum:
			best, bestNet = q, net
		case net > refusedNet:
			refused, refusedNet = q, net
		}
	}
	if refusedNet <= bestNet {
		refused = -1
	}
	return best, refused
}

// unbarred lists the questions that choose may be offered, in order.
func (r Rule) unbarred() []int32 {
	questions := make([]int32, r.Questions)
	for q := range questions {
		questions[q] = int32(q)
	}
	for _, q := range r.Barred {
		questions[q] = -1
	}
	return slices.DeleteFunc(questions, func(q int32) bool { return q < 0 })
}
