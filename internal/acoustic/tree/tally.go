package tree

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/kernel/split"
	"github.com/tutti-speech/tutti/internal/wire"
)

// Tally holds one cohort's sums for the open leaves of a Frontier: 1.9 MB a leaf
// for 1,500 questions and 75 dimensions, and 0.2 MB for log F0 or durations.
type Tally struct {
	cohort int
	nodes  [][]float64 // per open leaf: each question's yes side, then the total; nil if it has no rows
}

func (t *Tally) addClasses(node int, b *batch, classes *classTable) {
	if classes.present[0].Classes == 0 {
		return
	}
	terms := make([]split.Term, 0, len(b.family)+1)
	for q := range int32(len(b.family)) {
		terms = append(terms, b.yesSide(classes, q))
	}
	terms = append(terms, classes.present[0])
	if t.nodes[node] == nil {
		t.nodes[node] = b.newRows(len(terms))
	}
	rest := t.nodes[node]
	for some := range slices.Chunk(terms, len(b.tile)/b.width) {
		split.Sum(b.tile, classes.sums, b.width, some)
		floats.Add(rest[:len(some)*b.width], b.tile[:len(some)*b.width])
		rest = rest[len(some)*b.width:]
	}
}

var errOtherTally = errors.New("a tally is for another frontier or cohort")

// Add adds other, from other tables, to t. The order makes no difference.
func (t *Tally) Add(other *Tally) error {
	if t.cohort != other.cohort || !slices.EqualFunc(t.nodes, other.nodes, func(a, b []float64) bool {
		return a == nil || b == nil || len(a) == len(b)
	}) {
		return errOtherTally
	}
	for i, sums := range other.nodes {
		if t.nodes[i] == nil {
			t.nodes[i] = slices.Clone(sums)
		} else {
			floats.Add(t.nodes[i][:len(sums)], sums)
		}
	}
	return nil
}

// Score returns the cohort's gains, once t holds all its rows.
func (t *Tally) Score(p *Problem) (*Gains, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	g := newGrid(p)
	if t.cohort >= p.Rule().Cohorts || slices.ContainsFunc(t.nodes, func(sums []float64) bool {
		return sums != nil && len(sums) != (p.Questions+1)*g.width
	}) {
		return nil, errOtherTally
	}
	gains := newGains(p.Rule(), len(t.nodes), Range{t.cohort, t.cohort + 1})
	if err := t.scoreInto(gains, newScorer(p, g)); err != nil {
		return nil, err
	}
	return gains, nil
}

func (t *Tally) scoreInto(gains *Gains, s *scorer) error {
	for node, sums := range t.nodes {
		if sums == nil {
			continue
		}
		if err := s.scoreSums(&gains.nodes[node], gains.countedBy(t.cohort, node), t.cohort, sums); err != nil {
			return err
		}
	}
	return nil
}

var tallyFormat = wire.Format{Name: "tally", Magic: "TUTTITLY", Version: 1}

// Encode returns the stored form of t.
func (t *Tally) Encode() []byte {
	size := 16
	for _, sums := range t.nodes {
		size += 8 + 8*len(sums)
	}
	w := tallyFormat.NewWriter(size)
	w.Int(t.cohort)
	wire.PutSlices(w, t.nodes)
	return w.Bytes()
}

// DecodeTally reads what Encode wrote.
func DecodeTally(data []byte) (*Tally, error) {
	r := tallyFormat.NewReader(data)
	t := &Tally{r.IntIn(0, math.MaxInt32), make([][]float64, r.Count(8))}
	for i := range t.nodes {
		t.nodes[i] = slices.Clone(wire.Slice[float64](r)) // Add changes it
	}
	return t, r.Close()
}
