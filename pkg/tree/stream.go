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

// Stream yields tables from memory, for the functions that read them one at a time.
func Stream(tables ...Table) iter.Seq2[Table, error] {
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
	gains, s, questions := newGains(p.Rule(), len(f.Open), cohorts), newScorer(p, r.grid), p.Rule().allQuestions()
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
					if err := s.scoreClasses(&gains.nodes[node], gains.countedBy(cohort, node), cohort, &b.families, t, questions); err != nil {
						return err
					}
				}
				b.release(t)
			}
		}
		finished := tally
		if tally = next; finished != nil && finished != next {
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
	places, err := f.places(p, slices.Concat(groups...))
	if err != nil {
		return nil, err
	}
	parts := make([]Table, len(groups))
	for i, group := range groups {
		parts[i].Contexts = &Contexts{Words: p.words()}
		for _, leaf := range group {
			places[leaf] = i
		}
	}
	err = p.eachRow(tables, func(t Table, row int) error {
		if place := places[f.Tree.Leaf(t.Contexts.Row(row))]; place >= 0 {
			parts[place].appendRow(t, row, p.Width())
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return parts, nil
}

func (p *Problem) eachRow(tables iter.Seq2[Table, error], visit func(t Table, row int) error) error {
	for t, err := range tables {
		if err == nil {
			err = p.checkTable(t)
		}
		for row := 0; err == nil && row < len(t.Contexts.Speakers); row++ {
			err = visit(t, row)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *Table) appendRow(from Table, row, width int) {
	c := t.Contexts
	c.Speakers = append(c.Speakers, from.Contexts.Speakers[row])
	c.Answers = appendDoubling(c.Answers, from.Contexts.Row(row))
	t.Moments = appendDoubling(t.Moments, from.Moments[row*width:][:width])
}

// appendDoubling copies far less than append, which grows large slices by a quarter.
func appendDoubling[T any](to, more []T) []T {
	if len(to)+len(more) > cap(to) {
		to = append(make([]T, 0, 2*max(len(to), len(more))), to...)
	}
	return append(to, more...)
}

// batchRows bounds the rows that Score and Accumulate hold. Only tests change it.
var batchRows = 1 << 14

// frontierReader cuts the rows of some cohorts in the open leaves into batches.
type frontierReader struct {
	problem  *Problem
	frontier Frontier
	cohorts  Range
	places   []int
	grid     *grid
}

func newFrontierReader(p *Problem, f Frontier, cohorts Range) (*frontierReader, error) {
	places, err := f.places(p, f.Open)
	if err != nil {
		return nil, err
	}
	if cohorts.First < 0 || cohorts.First >= cohorts.End || cohorts.End > p.Rule().Cohorts {
		return nil, fmt.Errorf("cohorts %d to %d are not among the %d known", cohorts.First, cohorts.End-1, p.Rule().Cohorts)
	}
	return &frontierReader{p, f, cohorts, places, newGrid(p)}, nil
}

// read calls use with each batch, its rows per open leaf, and the cohort that
// goes on in the next batch, or -1.
func (r *frontierReader) read(tables iter.Seq2[Table, error], use func(b *batch, members [][]int32, unfinished int) error) error {
	p, members := r.problem, make([][]int32, len(r.frontier.Open))
	pending := Table{Contexts: &Contexts{Words: p.words()}}
	flush := func(unfinished int) error {
		b, err := newBatch(p, r.grid, []Table{pending})
		if err != nil {
			return err
		}
		err = use(b, members, unfinished)
		clear(members)
		c := pending.Contexts
		c.Speakers, c.Answers, pending.Moments = c.Speakers[:0], c.Answers[:0], pending.Moments[:0]
		return err
	}
	latest := 0
	err := p.eachRow(tables, func(t Table, row int) (err error) {
		cohort := int(p.Cohort[t.Contexts.Speakers[row]])
		if cohort < r.cohorts.First || cohort >= r.cohorts.End {
			return nil
		}
		place := r.places[r.frontier.Tree.Leaf(t.Contexts.Row(row))]
		switch held := len(pending.Contexts.Speakers); {
		case place < 0:
			return nil
		case cohort < latest:
			return errors.New("the speakers of the tables do not ascend")
		case cohort > latest && held > batchRows/2: // ending a batch between cohorts spares a tally
			err = flush(-1)
		case held >= batchRows:
			err = flush(cohort)
		}
		latest = cohort
		members[place] = append(members[place], int32(len(pending.Contexts.Speakers)))
		pending.appendRow(t, row, p.Width())
		return err
	})
	if err != nil {
		return err
	}
	return flush(-1)
}
