package tree

import (
	"math"
	"math/bits"

	"github.com/tutti-speech/tutti/internal/kernel/split"
	"github.com/tutti-speech/tutti/pkg/question"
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

// nodeScores is all that the choice of a node's split depends on.
type nodeScores struct {
	occupancy  float64
	rows       int
	candidates []candidate // per question
}

// viable reports whether a question could split the node. If not, it can split
// nothing below the node either.
func (r Rule) viable(node *nodeScores, c *candidate) bool {
	return c.cohorts > 0 && c.occupancy >= r.MinOccupancy && node.occupancy-c.occupancy >= r.MinOccupancy
}

// choose returns the allowed question that pays most, and the one that would
// have paid more but missed the quorum. Either is -1 if there is none.
func (r Rule) choose(node *nodeScores, questions []int32) (best, refused int32) {
	quorum := int32(math.Ceil(r.Quorum*float64(r.Cohorts) - 1e-9))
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

func (r Rule) allQuestions() []int32 {
	questions := make([]int32, r.Questions)
	for q := range questions {
		questions[q] = int32(q)
	}
	return questions
}

// scorer adds one cohort's share to the scores of a node.
type scorer struct {
	likelihoods
	least     float64 // occupancy on each side for a cohort to count
	penalties []int64 // per cohort

	total, sums []float64
	terms       []split.Term
	sides       []side
	uses        []use
	picks       []int32
}

// side is a set of a cohort's rows, against the rest of the node.
type side struct {
	gain      int64 // 0 unless the cohort counts
	occupancy float64
	rows      int32
	counts    int32 // 1 or 0
}

// use ties a question to the side that answers yes, or no if negated.
type use struct {
	question, side int32
	negated        bool
}

func newScorer(p *Problem, g *grid) *scorer {
	s := &scorer{
		likelihoods: likelihoods{grid: g},
		least:       max(p.MinCohortOccupancy, math.SmallestNonzeroFloat64),
		total:       g.newRows(1),
		sums:        g.newRows(max(16, min(split.Batch, 4096/g.width))), // to stay in the first cache
	}
	occupancy := make([]float64, p.Rule().Cohorts)
	for speaker, cohort := range p.Cohort {
		occupancy[cohort] += p.Occupancy[speaker]
	}
	for _, w := range occupancy {
		penalty := p.Factor * 0.5 * float64(p.parameters()) * math.Log(max(w, 1))
		s.penalties = append(s.penalties, toGainUnits(min(penalty, 0x1p62*gainUnit/float64(len(occupancy)))))
	}
	if len(occupancy) == 1 { // spares scoring what the rule would refuse
		s.least = max(s.least, p.MinOccupancy)
	}
	return s
}

// scoreClasses scores the live questions from a cohort's class sums, and marks
// in counted those for which the cohort counts.
func (s *scorer) scoreClasses(node *nodeScores, counted question.Answers, cohort int, f *families, t *classTable, live []int32) error {
	split.Sum(s.total, t.sums, s.width, t.present[:1])
	if err := s.checkTotal(s.total); err != nil {
		return err
	}
	room := len(s.sums) / s.width
	s.plan(f, t, live, room)
	whole := s.of(s.total, []int32{0}, s.total)[0]
	s.sides = append(s.sides[:0], side{})
	for start := 0; start < len(s.terms); start += room {
		terms := s.terms[start:min(start+room, len(s.terms))]
		split.Sum(s.sums, t.sums, s.width, terms)
		s.addSides(s.sums, len(terms), whole)
	}
	s.credit(node, counted, cohort)
	return nil
}

// scoreSums is scoreClasses for the sums of each question's yes side, followed
// by the total.
func (s *scorer) scoreSums(node *nodeScores, counted question.Answers, cohort int, sums []float64) error {
	questions := len(node.candidates)
	copy(s.total, sums[questions*s.width:])
	if err := s.checkTotal(s.total); err != nil {
		return err
	}
	whole := s.of(s.total, []int32{0}, s.total)[0]
	s.sides, s.uses = s.sides[:0], s.uses[:0]
	for start := 0; start < questions; start += split.Batch {
		s.addSides(sums[start*s.width:], min(split.Batch, questions-start), whole)
	}
	for q := range int32(questions) {
		s.uses = append(s.uses, use{question: q, side: q})
	}
	s.credit(node, counted, cohort)
	return nil
}

// plan lists a term for each distinct way in which the live questions divide
// the classes present, choosing the side that is cheaper to sum. Side 0 is
// empty, and side i is term i-1. Terms are summed room at a time.
func (s *scorer) plan(f *families, t *classTable, live []int32, room int) {
	type partition struct {
		classes      uint64 // of the side that was summed
		family, side int32
	}
	var seen [256]partition // a cache: a collision only costs a repeated term
	terms, uses := s.terms[:0], s.uses[:0]
	var previous partition
	left := room
	for _, q := range live {
		family := f.family[q]
		present := t.present[family].Classes
		yes := f.accepts[q] & present
		no := present ^ yes
		key := min(yes, no)
		if key == 0 {
			uses = append(uses, use{q, 0, yes != 0})
			continue
		}
		p := &seen[key*0x9e3779b97f4a7c15>>56]
		if p.family != family || min(p.classes, present^p.classes) != key {
			*p = partition{yes, family, int32(len(terms) + 1)}
			if bits.OnesCount64(no) < bits.OnesCount64(yes) {
				p.classes = no
			}
			term := split.Term{Classes: p.classes, First: t.present[family].First}
			// "At most n" questions each add a class to the one before.
			if more := yes ^ previous.classes; previous.family == family && left < room && more&no == 0 &&
				bits.OnesCount64(more) <= bits.OnesCount64(p.classes) {
				p.classes, term.Classes, term.Carry = yes, more, -1
			}
			terms, previous = append(terms, term), *p
			if left--; left == 0 {
				left = room
			}
		}
		uses = append(uses, use{q, p.side, p.classes != yes})
	}
	s.terms, s.uses = terms, uses
}

// addSides appends the sides of count rows of sums, at most split.Batch.
func (s *scorer) addSides(sums []float64, count int, whole float64) {
	first, picks := len(s.sides), s.picks[:0]
	for i := range count {
		row := sums[i*s.width:]
		s.sides = append(s.sides, side{occupancy: row[occupancyAt], rows: int32(row[rowsAt])})
		if row[occupancyAt] >= s.least && s.total[occupancyAt]-row[occupancyAt] >= s.least {
			picks = append(picks, int32(i))
		}
	}
	for i, score := range s.of(sums, picks, s.total) {
		side := &s.sides[first+int(picks[i])]
		side.gain, side.counts = toGainUnits(score-whole), 1
	}
	s.picks = picks
}

func (s *scorer) credit(node *nodeScores, counted question.Answers, cohort int) {
	occupancy, rows, penalty := s.total[occupancyAt], int32(s.total[rowsAt]), s.penalties[cohort]
	node.occupancy += occupancy
	node.rows += int(rows)
	for _, u := range s.uses {
		yes, c := s.sides[u.side], &node.candidates[u.question]
		if u.negated {
			yes.occupancy, yes.rows = occupancy-yes.occupancy, rows-yes.rows
		}
		c.gain += yes.gain
		c.penalty += penalty * int64(yes.counts)
		c.occupancy += yes.occupancy
		c.rows += yes.rows
		c.cohorts += yes.counts
		counted[u.question>>6] |= uint64(yes.counts) << (u.question & 63)
	}
}
