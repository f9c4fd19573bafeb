package tree

import (
	"math"

	"github.com/tutti-speech/tutti/internal/kernel/split"
	"github.com/tutti-speech/tutti/internal/text/question"
)

// minPositive turns a test of ≥ into one of > 0.
const minPositive = math.SmallestNonzeroFloat64

// scorer adds one cohort's share to the scores of a node.
type scorer struct {
	likelihoods
	minSide    float64 // the occupancy on each side for a cohort to count
	minPresent float64 // the occupancy for a cohort to be present
	penalties  []int64 // per cohort
	fixed      []int32

	total, sums []float64
	plan        plan
	divisions   []division
	picks       [split.Batch]int32
}

// division is a cohort's rows in two sides: those that were summed, and the rest.
type division struct {
	gain      int64 // 0 unless the cohort counts
	counts    int64 // 1 or 0
	occupancy [2]float64
	rows      [2]int32
}

func newScorer(p *Problem, g *grid) *scorer {
	s := &scorer{
		likelihoods: likelihoods{grid: g},
		minSide:     max(p.MinCohortOccupancy, minPositive),
		minPresent:  max(2*p.MinCohortOccupancy, minPositive),
		fixed:       p.Fixed,
		total:       g.newRows(1),
		sums:        g.newTile(),
		plan:        newPlan(p.Questions),
		divisions:   make([]division, p.Questions+1),
	}
	occupancy := make([]float64, p.Rule().Cohorts)
	for speaker, cohort := range p.Cohort {
		occupancy[cohort] += p.Occupancy[speaker]
	}
	for _, w := range occupancy {
		penalty := p.Factor * 0.5 * float64(p.parameters()) * math.Log(max(w, 1))
		s.penalties = append(s.penalties, toGainUnits(min(penalty, 0x1p62*gainUnit/float64(len(occupancy)))))
	}
	if len(occupancy) == 1 { // This skips splits that the rule would refuse.
		s.minSide = max(s.minSide, p.MinOccupancy)
	}
	return s
}

// scoreClasses scores the live questions from a cohort's class sums, and marks
// in counted those for which the cohort counts.
func (s *scorer) scoreClasses(node *nodeScores, counted question.Answers, cohort int,
	f *families, t *classTable, live []int32) error {
	split.Sum(s.total, t.sums, s.width, t.present[:1])
	if err := s.checkTotal(s.total); err != nil {
		return err
	}
	tileRows := len(s.sums) / s.width
	baseline := s.unsplitScore()
	terms, sides := s.plan.make(f, t.present, live, tileRows)
	for start := 0; start < len(terms); start += tileRows {
		end := min(start+tileRows, len(terms))
		split.Sum(s.sums, t.sums, s.width, terms[start:end])
		s.divide(s.divisions[start:end], s.sums, baseline, s.minSide)
	}
	for i := range node.fixed {
		split.Sum(s.sums, t.sums, s.width, []split.Term{f.yesSide(t, s.fixed[i])})
		s.addToFixed(&node.fixed[i], s.sums, baseline)
	}
	s.addToCandidates(node, counted, cohort, live, sides)
	return nil
}

// scoreSums is scoreClasses for the sums of each question's yes side, followed
// by the total.
func (s *scorer) scoreSums(node *nodeScores, counted question.Answers, cohort int, sums []float64) error {
	count := len(node.candidates)
	copy(s.total, sums[count*s.width:])
	if err := s.checkTotal(s.total); err != nil {
		return err
	}
	baseline := s.unsplitScore()
	for start := 0; start < count; start += split.Batch {
		s.divide(s.divisions[start:min(start+split.Batch, count)], sums[start*s.width:], baseline, s.minSide)
	}
	for i := range node.fixed {
		s.addToFixed(&node.fixed[i], sums[int(s.fixed[i])*s.width:], baseline)
	}
	questions, sides := make([]int32, count), make([]int32, count)
	for q := range int32(count) {
		questions[q], sides[q] = q, 2*q
	}
	s.addToCandidates(node, counted, cohort, questions, sides)
	return nil
}

func (s *scorer) unsplitScore() float64 { return s.scoreSplits(s.total, []int32{0}, s.total)[0] }

// divide fills up to split.Batch divisions from as many rows of sums.
func (s *scorer) divide(divisions []division, sums []float64, baseline, minSide float64) {
	occupancy, rows, width := s.total[occupancyAt], int32(s.total[rowsAt]), s.width
	picked := 0
	for i := range divisions {
		d, row := &divisions[i], (*[2]float64)(sums[i*width:])
		counts := bit(row[occupancyAt] >= minSide) & bit(occupancy-row[occupancyAt] >= minSide)
		d.gain, d.counts = 0, int64(counts)
		d.occupancy[0], d.occupancy[1] = row[occupancyAt], occupancy-row[occupancyAt]
		d.rows[0], d.rows[1] = int32(row[rowsAt]), rows-int32(row[rowsAt])
		s.picks[picked] = int32(i)
		picked += int(counts)
	}
	for i, score := range s.scoreSplits(sums, s.picks[:picked], s.total) {
		divisions[s.picks[i]].gain = toGainUnits(score - baseline)
	}
}

// addToFixed adds to a fixed question the division with that yes side.
func (s *scorer) addToFixed(c *candidate, yes []float64, baseline float64) {
	var d [1]division
	s.divide(d[:], yes, baseline, minPositive)
	c.add(candidate{gain: d[0].gain, occupancy: d[0].occupancy[0], rows: d[0].rows[0]})
}

// addToCandidates adds the divisions to the questions. A question's yes side is side%2 of
// division side/2.
func (s *scorer) addToCandidates(node *nodeScores, counted question.Answers, cohort int, questions, sides []int32) {
	node.occupancy += s.total[occupancyAt]
	node.rows += int(s.total[rowsAt])
	if s.total[occupancyAt] >= s.minPresent {
		node.present.add(cohort)
	}
	penalty, divisions, candidates := s.penalties[cohort], s.divisions, node.candidates
	for i, q := range questions {
		side := sides[i]
		d, c := &divisions[side>>1], &candidates[q]
		c.gain += d.gain
		c.penalty += penalty * d.counts
		c.occupancy += d.occupancy[side&1]
		c.rows += d.rows[side&1]
		c.cohorts += int32(d.counts)
		counted[q>>6] |= uint64(d.counts) << (q & 63)
	}
}
