package tree

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/wire"
)

// Problem is all that a tree depends on, except its tables.
//
// Each cohort of speakers has a model of its own on the one tree. A cohort
// counts for a split if its occupancy is positive and at least MinCohortOccupancy on
// both sides. A split is allowed if both sides have MinOccupancy in all and
// the share of cohorts that count is at least Quorum. Its net gain is, summed over
// those cohorts,
//
//	L(yes) + L(no) - L(node) - Factor · ½ · parameters · max(0, ln W)
//
// where W is a cohort's occupancy at the root. The allowed split with the highest positive
// net gain is taken. Pooled clustering is the case of one cohort and no offsets.
//
// Fixed splits come before all this. One is made whatever it gains and whatever
// the minimums, unless a side would have no rows. In a subtree below one, W stays
// that of the whole tree, but the quorum is a share of only those cohorts that
// have a positive occupancy of at least twice MinCohortOccupancy in that subtree.
type Problem struct {
	Layout
	Questions int
	Floor     []float64 // of the variances, per Gaussian × Dim

	Factor             float64
	MinOccupancy       float64
	MinCohortOccupancy float64
	Quorum             float64 // 1 is the published rule

	// Fixed are asked first, as a chain: the root asks Fixed[0], its No child
	// Fixed[1], and so on. Each Yes side, and the last No side, is a subtree.
	Fixed []int32

	// Barred may not be chosen in any subtree. They may still be in Fixed.
	Barred []int32

	Cohort    []int32   // per speaker, ascending from 0 without gaps; see Cohorts
	Occupancy []float64 // per speaker, at the root

	// Offsets is nil, or per speaker nil or Gaussians × Dim values to subtract
	// from that speaker's means. A cohort of one speaker ignores them.
	Offsets [][]float64

	// Squares is the sum of x² over all frames, before offsets, per Gaussian ×
	// Dim. It sets the scale of the grid, and may be out by a factor of two.
	Squares []float64
}

// Rule is the part of a Problem that chooses among scored splits.
type Rule struct {
	Questions    int     `json:"questions"`
	Cohorts      int     `json:"cohorts"`
	MinOccupancy float64 `json:"min_occupancy"`
	Quorum       float64 `json:"quorum"`
	Fixed        []int32 `json:"fixed,omitempty"`
	Barred       []int32 `json:"barred,omitempty"`
}

// Rule returns what NewGrowth needs to know of p.
func (p *Problem) Rule() Rule {
	rule := Rule{Questions: p.Questions, MinOccupancy: p.MinOccupancy, Quorum: p.Quorum, Fixed: p.Fixed, Barred: p.Barred}
	if len(p.Cohort) > 0 {
		rule.Cohorts = int(p.Cohort[len(p.Cohort)-1]) + 1
	}
	return rule
}

func (r Rule) check() error {
	for _, q := range slices.Concat(r.Fixed, r.Barred) {
		if q < 0 || int(q) >= r.Questions {
			return fmt.Errorf("fixed or barred question %d is not among the %d known", q, r.Questions)
		}
	}
	return nil
}

func (p *Problem) check() error {
	const maxValues = 1 << 12
	values := p.Gaussians * p.Dim
	badOffsets := func(o []float64) bool { return len(o) != 0 && len(o) != values || !numeric.Finite(o...) }
	switch {
	case min(p.Gaussians, p.Dim) < 1 || max(p.Gaussians, p.Dim, values) > maxValues:
		return fmt.Errorf("cannot cluster %d Gaussians of %d dimensions", p.Gaussians, p.Dim)
	case p.Questions < 0 || p.Questions > maxQuestions:
		return fmt.Errorf("cannot cluster with %d questions", p.Questions)
	case len(p.Floor) != values || len(p.Squares) != values || !nonNegative(p.Floor...) || !nonNegative(p.Squares...):
		return fmt.Errorf("clustering needs %d variance floors and sums of squares, finite and not negative", values)
	case !nonNegative(p.Factor, p.MinOccupancy, p.MinCohortOccupancy, p.Quorum, 1-p.Quorum):
		return errors.New("clustering needs a factor and minimum occupancies of 0 or more, and a quorum from 0 to 1")
	case len(p.Cohort) == 0 || len(p.Occupancy) != len(p.Cohort) || !nonNegative(p.Occupancy...):
		return errors.New("clustering needs a cohort and a finite occupancy for each of one or more speakers")
	case len(p.Offsets) != 0 && len(p.Offsets) != len(p.Cohort) || slices.ContainsFunc(p.Offsets, badOffsets):
		return fmt.Errorf("clustering needs no offsets, or %d finite ones for each speaker", values)
	}
	previous := int32(-1)
	for _, c := range p.Cohort {
		if c < 0 || c != previous && c != previous+1 {
			return errors.New("cohorts must ascend from 0 without gaps")
		}
		previous = c
	}
	return p.Rule().check()
}

func nonNegative(values ...float64) bool { return numeric.Within(values, 0, math.MaxFloat64) }

func (p *Problem) checkTable(t Table) error {
	c := t.Contexts
	switch {
	case c == nil:
		return errors.New("a table has no contexts")
	case len(t.Moments) != len(c.Speakers)*p.Width():
		return fmt.Errorf("a table has %d moments for %d rows of %d", len(t.Moments), len(c.Speakers), p.Width())
	case len(c.Speakers) == 0:
		return nil
	case c.Words != p.words() || len(c.Answers) != len(c.Speakers)*c.Words:
		return fmt.Errorf("a table does not hold answers to %d questions", p.Questions)
	case slices.Min(c.Speakers) < 0 || int(slices.Max(c.Speakers)) >= len(p.Cohort):
		return fmt.Errorf("a table has a speaker who is not among the %d known", len(p.Cohort))
	}
	return nil
}

func (p *Problem) words() int { return (p.Questions + 63) / 64 }

var problemFormat = wire.Format{Name: "clustering problem", Magic: "TUTTIPRB", Version: 1}

// Encode returns the stored form of p.
func (p *Problem) Encode() []byte {
	w := problemFormat.NewWriter(0)
	w.Int(p.Gaussians)
	w.Int(p.Dim)
	w.Bool(p.MultiSpace)
	w.Int(p.Questions)
	wire.PutSlice(w, p.Floor)
	for _, v := range []float64{p.Factor, p.MinOccupancy, p.MinCohortOccupancy, p.Quorum} {
		w.Float(v)
	}
	wire.PutSlice(w, p.Fixed)
	wire.PutSlice(w, p.Barred)
	wire.PutSlice(w, p.Cohort)
	wire.PutSlice(w, p.Occupancy)
	wire.PutSlice(w, p.Squares)
	wire.PutSlices(w, p.Offsets)
	return w.Bytes()
}

// DecodeProblem reads what Encode wrote. The result shares data's memory.
func DecodeProblem(data []byte) (*Problem, error) {
	r := problemFormat.NewReader(data)
	p := &Problem{
		Layout: Layout{r.Int(), r.Int(), r.Bool()}, Questions: r.Int(), Floor: wire.Slice[float64](r),
		Factor: r.Float(), MinOccupancy: r.Float(), MinCohortOccupancy: r.Float(), Quorum: r.Float(),
		Fixed: wire.Slice[int32](r), Barred: wire.Slice[int32](r),
		Cohort: wire.Slice[int32](r), Occupancy: wire.Slice[float64](r), Squares: wire.Slice[float64](r),
	}
	p.Offsets = wire.Slices[float64](r)
	if err := r.Close(); err != nil {
		return nil, err
	}
	return p, p.check()
}
