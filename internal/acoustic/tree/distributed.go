package tree

import (
	"errors"
	"fmt"
	"iter"
	"slices"
)

// Range is the cohorts from First up to, but not including, End.
type Range struct {
	First int `json:"first"`
	End   int `json:"end"`
}

// inMemory yields tables for the functions that read them one at a time.
func inMemory(tables ...Table) iter.Seq2[Table, error] {
	return func(yield func(Table, error) bool) {
		for _, t := range tables {
			if !yield(t, nil) {
				return
			}
		}
	}
}

// Score scores the open leaves of f for a range of cohorts. The tables must hold
// all the rows of those cohorts, with speakers ascending; other rows are ignored.
// It holds one batch of rows and at most one Tally, however many cohorts there are.
func Score(p *Problem, f Frontier, cohorts Range, tables iter.Seq2[Table, error]) (*Gains, error) {
	r, err := newFrontierReader(p, f, cohorts)
	if err != nil {
		return nil, err
	}
	gains := newGains(p.Rule(), len(f.Open), cohorts)
	s := newScorer(p, r.grid)
	questions := p.Rule().unbarred()
	var tally *Tally // of the cohort that spans batches
	err = r.read(tables, func(b *batch, members [][]int32, unfinished int) error {
		var next *Tally
		if tally != nil && tally.cohort == unfinished {
			next = tally
		} else if unfinished >= 0 {
			next = &Tally{unfinished, make([][]float64, len(f.Open))}
		}
		for node := range members {
			for cohort, rows := range b.byCohort(members[node]) {
				t := b.sum(rows)
				switch {
				case cohort == unfinished:
					next.addClasses(node, b, t)
				case tally != nil && cohort == tally.cohort:
					tally.addClasses(node, b, t)
				default:
					counted := gains.countedBy(cohort, node)
					if err := s.scoreClasses(&gains.nodes[node], counted, cohort, &b.families, t, questions); err != nil {
						return err
					}
				}
				b.release(t)
			}
		}
		finished := tally
		tally = next
		if finished != nil && finished != next {
			return finished.scoreInto(gains, s)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return gains, nil
}

// Accumulate sums the rows of one cohort, in any share of its tables, for the open
// leaves of f. Other rows are ignored.
func Accumulate(p *Problem, f Frontier, cohort int, tables iter.Seq2[Table, error]) (*Tally, error) {
	r, err := newFrontierReader(p, f, Range{cohort, cohort + 1})
	if err != nil {
		return nil, err
	}
	tally := &Tally{cohort, make([][]float64, len(f.Open))}
	err = r.read(tables, func(b *batch, members [][]int32, _ int) error {
		for node, rows := range members {
			t := b.sum(rows)
			tally.addClasses(node, b, t)
			b.release(t)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return tally, nil
}

// Partition returns, for each group, a self-contained table of its leaves' rows.
func Partition(p *Problem, f Frontier, groups []Group, tables iter.Seq2[Table, error]) ([]Table, error) {
	positions, err := f.positions(p, slices.Concat(groups...))
	if err != nil {
		return nil, err
	}
	parts := make([]Table, len(groups))
	for i, group := range groups {
		parts[i].Contexts = &Contexts{Words: p.words()}
		for _, leaf := range group {
			positions[leaf] = i
		}
	}
	// Rows are listed first and copied once, into tables of the right size.
	sources, width := make([][]row, len(groups)), p.Width()
	err = p.eachRow(tables, func(r row) error {
		if position := positions[f.Tree.Leaf(r.answers)]; position >= 0 {
			sources[position] = append(sources[position], r)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	for i, rows := range sources {
		c := parts[i].Contexts
		c.Speakers = slices.Grow(c.Speakers, len(rows))
		c.Answers = slices.Grow(c.Answers, len(rows)*c.Words)
		moments := slices.Grow([]float32(nil), len(rows)*width)
		for _, r := range rows {
			c.Speakers = append(c.Speakers, r.speaker)
			c.Answers = append(c.Answers, r.answers...)
			moments = append(moments, r.moments...)
		}
		parts[i].Moments = moments
	}
	return parts, nil
}

// row is one row of a table, in the table's memory.
type row struct {
	speaker int32
	answers []uint64
	moments []float32
}

func (p *Problem) eachRow(tables iter.Seq2[Table, error], visit func(row) error) error {
	width := p.Width()
	for t, err := range tables {
		if err == nil {
			err = p.checkTable(t)
		}
		for i := 0; err == nil && i < len(t.Contexts.Speakers); i++ {
			err = visit(row{t.Contexts.Speakers[i], t.Contexts.Row(i), t.Moments[i*width:][:width]})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// batchRows bounds the rows that Score and Accumulate hold. Only tests change it.
var batchRows = 1 << 16

// frontierReader cuts the rows of some cohorts in the open leaves into batches.
type frontierReader struct {
	problem   *Problem
	frontier  Frontier
	cohorts   Range
	positions []int
	grid      *grid
}

func newFrontierReader(p *Problem, f Frontier, cohorts Range) (*frontierReader, error) {
	positions, err := f.positions(p, f.Open)
	if err != nil {
		return nil, err
	}
	if cohorts.First < 0 || cohorts.First >= cohorts.End || cohorts.End > p.Rule().Cohorts {
		return nil, fmt.Errorf("cohorts %d to %d are not among the %d known", cohorts.First, cohorts.End-1, p.Rule().Cohorts)
	}
	return &frontierReader{p, f, cohorts, positions, newGrid(p)}, nil
}

// batchFunc takes a batch, its rows per open leaf, and the cohort that
// continues in the next batch, or -1.
type batchFunc func(b *batch, members [][]int32, unfinished int) error

func (r *frontierReader) read(tables iter.Seq2[Table, error], use batchFunc) error {
	p, members := r.problem, make([][]int32, len(r.frontier.Open))
	var pending []row
	flush := func(unfinished int) error {
		b, err := newBatch(p, r.grid, pending)
		if err != nil {
			return err
		}
		err = use(b, members, unfinished)
		clear(members)
		pending = pending[:0]
		return err
	}
	latest := 0
	err := p.eachRow(tables, func(next row) (err error) {
		cohort := int(p.Cohort[next.speaker])
		if cohort < r.cohorts.First || cohort >= r.cohorts.End {
			return nil
		}
		position := r.positions[r.frontier.Tree.Leaf(next.answers)]
		switch held := len(pending); {
		case position < 0:
			return nil
		case cohort < latest:
			return errors.New("the speakers of the tables do not ascend")
		case cohort > latest && held > batchRows/2: // ending a batch between cohorts spares a tally
			err = flush(-1)
		case held >= batchRows:
			err = flush(cohort)
		}
		latest = cohort
		members[position] = append(members[position], int32(len(pending)))
		pending = append(pending, next)
		return err
	})
	if err != nil {
		return err
	}
	return flush(-1)
}
