package tree

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/wire"
)

// Gains holds the scores of some cohorts for the open leaves of a Frontier:
// 32 bytes for each leaf and question.
type Gains struct {
	questions int
	fixed     int
	nodes     []nodeScores
	counted   [][]uint64 // per cohort, if it is included: per leaf, the questions for which it counts
}

func newGains(r Rule, nodes int, cohorts Range) *Gains {
	g := &Gains{r.Questions, len(r.Fixed), make([]nodeScores, nodes), make([][]uint64, r.Cohorts)}
	for i := range g.nodes {
		g.nodes[i] = newNodeScores(r)
	}
	for cohort := cohorts.First; cohort < cohorts.End; cohort++ {
		g.counted[cohort] = make([]uint64, nodes*g.words())
	}
	return g
}

func (g *Gains) words() int { return (g.questions + 63) / 64 }

func (g *Gains) countedBy(cohort, node int) question.Answers {
	return g.counted[cohort][node*g.words():][:g.words()]
}

func (g *Gains) fits(nodes, questions, fixed, cohorts int) bool {
	return len(g.nodes) == nodes && g.questions == questions && g.fixed == fixed && len(g.counted) == cohorts
}

// Add adds other, from other cohorts, to g. The order makes no difference.
func (g *Gains) Add(other *Gains) error {
	if !other.fits(len(g.nodes), g.questions, g.fixed, len(g.counted)) {
		return errors.New("the gains are for different frontiers")
	}
	for cohort, counted := range other.counted {
		if len(counted) > 0 && len(g.counted[cohort]) > 0 {
			return fmt.Errorf("cohort %d was scored twice", cohort)
		}
	}
	for cohort, counted := range other.counted {
		g.counted[cohort] = append(g.counted[cohort], counted...)
	}
	for i, more := range other.nodes {
		node := &g.nodes[i]
		node.occupancy += more.occupancy
		node.rows += more.rows
		for q, c := range more.candidates {
			node.candidates[q].add(c)
		}
		for q, c := range more.fixed {
			node.fixed[q].add(c)
		}
		for at, cohorts := range more.present {
			node.present[at] |= cohorts
		}
	}
	return nil
}

var gainsFormat = wire.Format{Name: "table of gains", Magic: "TUTTIGNS", Version: 1}

// Encode returns the stored form of g.
func (g *Gains) Encode() []byte {
	w := gainsFormat.NewWriter(33 * len(g.nodes) * (g.questions + g.fixed + 1))
	w.Int(g.questions)
	w.Int(g.fixed)
	w.Int(len(g.nodes))
	for _, node := range g.nodes {
		w.Float(node.occupancy)
		w.Int(node.rows)
		writeCandidates(w, node.candidates)
		writeCandidates(w, node.fixed)
		w.String(string(node.present))
	}
	wire.PutSlices(w, g.counted)
	return w.Bytes()
}

// DecodeGains reads what Encode wrote.
func DecodeGains(data []byte) (*Gains, error) {
	r := gainsFormat.NewReader(data)
	g := &Gains{questions: r.IntIn(0, maxQuestions), fixed: r.IntIn(0, maxQuestions)}
	for range r.Count(16 + 32*(g.questions+g.fixed)) {
		node := nodeScores{occupancy: r.Float(), rows: r.Int()}
		node.candidates = readCandidates(r, g.questions)
		node.fixed = readCandidates(r, g.fixed)
		node.present = cohortSet(r.Text())
		r.Check(nonNegative(node.occupancy), "an occupancy is not a count")
		g.nodes = append(g.nodes, node)
	}
	for range r.Count(8) {
		counted := slices.Clone(wire.Slice[uint64](r))
		r.Check(len(counted) == 0 || len(counted) == len(g.nodes)*g.words(), "a cohort does not fit the frontier")
		g.counted = append(g.counted, counted)
	}
	for _, node := range g.nodes {
		r.Check(node.present.within(len(g.counted)), "a leaf has cohorts that are not known")
	}
	return g, r.Close()
}

func writeCandidates(w *wire.Writer, candidates []candidate) {
	for _, c := range candidates {
		w.Int(int(c.gain))
		w.Int(int(c.penalty))
		w.Float(c.occupancy)
		w.Int(int(c.rows)<<32 | int(uint32(c.cohorts)))
	}
}

func readCandidates(r *wire.Reader, count int) []candidate {
	candidates := make([]candidate, count)
	for q := range candidates {
		c := &candidates[q]
		c.gain = int64(r.Int())
		c.penalty = int64(r.Int())
		c.occupancy = r.Float()
		counts := r.Int()
		c.rows, c.cohorts = int32(counts>>32), int32(counts)
	}
	return candidates
}
