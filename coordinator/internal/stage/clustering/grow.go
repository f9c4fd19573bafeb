package clustering

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/buffer"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

// tallyAbove is how many jobs' worth of rows one job scores before its cohort
// is split. Tallies are large, and tables are streamed, so a few are worth it.
const tallyAbove = 2

// narrowShare is how many times the spectrum's rows a scoring job takes of other
// streams, whose rows cost so little that its messages would outweigh them.
const narrowShare = 4

// tableLayout says how the untied statistics lie in batches, and how scoring is
// shared among jobs.
type tableLayout struct {
	batches   []protocol.Untied
	rows      []int // in each batch
	total     int
	jobRows   int // that one job finishes
	scoreRows int // that one job scores
	shares    []cohortShare
}

// cohortShare is some whole cohorts, and the batches that hold their rows.
type cohortShare struct {
	cohorts tree.Range
	batches []int
	rows    int
}

func newTableLayout(batches []protocol.Untied, cohortOf []int32, jobRows, share int) *tableLayout {
	l := &tableLayout{batches: batches, rows: make([]int, len(batches)), jobRows: jobRows}
	l.scoreRows = min(jobRows, math.MaxInt32) * share
	cohorts := make([]cohortShare, cohortOf[len(cohortOf)-1]+1)
	for b, batch := range batches {
		for _, rows := range batch.Rows {
			cohort := &cohorts[cohortOf[rows.Speaker]]
			cohort.batches = append(cohort.batches, b)
			cohort.rows += rows.Count
			l.rows[b] += rows.Count
			l.total += rows.Count
		}
	}
	for i, cohort := range cohorts {
		if i == 0 || l.shares[len(l.shares)-1].rows+cohort.rows > l.scoreRows {
			l.shares = append(l.shares, cohortShare{cohorts: tree.Range{First: i}})
		}
		share := &l.shares[len(l.shares)-1]
		share.cohorts.End = i + 1
		share.rows += cohort.rows
		share.batches = slices.Compact(append(share.batches, cohort.batches...))
	}
	return l
}

// chunks cuts a list of batches into runs of at most limit rows, or of one batch.
func (l *tableLayout) chunks(batches []int, limit int) (chunks [][]int) {
	rows := 0
	for _, b := range batches {
		rows += l.rows[b]
		if len(chunks) == 0 || rows > limit {
			chunks, rows = append(chunks, nil), l.rows[b]
		}
		chunks[len(chunks)-1] = append(chunks[len(chunks)-1], b)
	}
	return chunks
}

// grower grows one tree by jobs. The coordinator sees gains, never statistics.
type grower struct {
	layout *tableLayout
	bank   int
	protocol.Posed
}

func (g *grower) growing(frontier tree.Frontier, batches []int) protocol.Growing {
	growing := protocol.Growing{Problem: g.Problem, Frontier: frontier}
	for _, b := range batches {
		batch := g.layout.batches[b]
		growing.Tables = append(growing.Tables, protocol.Table{Moments: batch.Tables[g.bank], Contexts: batch.Contexts})
	}
	return growing
}

// grow scores the top of the tree level by level, and then has each subtree
// that fits a job finished by one. A small tree has no such top.
func (g *grower) grow(t *engine.Task, growth *tree.Growth) (*tree.Tree, error) {
	for frontier, open := growth.Frontier(); open; frontier, open = growth.Frontier() {
		gains, err := engine.Each(t, g.layout.shares, func(t *engine.Task, _ int, share cohortShare) (*tree.Gains, error) {
			return g.score(t, frontier, share)
		})
		if err != nil {
			return nil, err
		}
		err = t.Local(func() error {
			for _, other := range gains[1:] {
				if err := gains[0].Add(other); err != nil {
					return err
				}
			}
			return growth.Advance(gains[0])
		})
		if err != nil {
			return nil, err
		}
	}

	frontier, groups := growth.Subtrees()
	tables, err := g.gather(t, frontier, groups)
	if err != nil {
		return nil, err
	}
	subtrees, err := engine.Each(t, groups, func(t *engine.Task, i int, group tree.Group) ([]*tree.Tree, error) {
		growing := protocol.Growing{Problem: g.Problem, Frontier: frontier, Tables: tables[i]}
		return engine.Call(t, protocol.Finish, protocol.FinishArgs{Growing: growing, Group: group})
	})
	if err != nil {
		return nil, err
	}
	return growth.Graft(subtrees)
}

func (g *grower) score(t *engine.Task, frontier tree.Frontier, share cohortShare) (_ *tree.Gains, err error) {
	args := protocol.ScoreArgs{Growing: g.growing(frontier, share.batches), Cohorts: share.cohorts}
	chunks := g.layout.chunks(share.batches, g.layout.scoreRows)
	if share.rows > tallyAbove*g.layout.scoreRows && len(chunks) > 1 { // a share this large is one cohort
		args.Tables = nil
		tally := func(t *engine.Task, i int) (store.Hash, error) {
			part := protocol.ScoreArgs{Growing: g.growing(frontier, chunks[i]), Cohorts: share.cohorts}
			return engine.Call(t, protocol.Tally, part)
		}
		if args.Tallies, err = engine.Reduce(t, protocol.MergeTallies, len(chunks), tally); err != nil {
			return nil, err
		}
	}
	return engine.Fetch(t, protocol.Score, args, func(data []byte) (*tree.Gains, error) {
		defer buffer.Release(data) // decoded gains are a copy
		return tree.DecodeGains(data)
	})
}

// gather returns, for each group of leaves, tables that hold its rows and few others.
func (g *grower) gather(t *engine.Task, frontier tree.Frontier, groups []tree.Group) ([][]protocol.Table, error) {
	all := make([]int, len(g.layout.batches))
	for b := range all {
		all[b] = b
	}
	switch {
	case len(groups) == 0:
		return nil, nil
	case g.layout.total <= g.layout.jobRows:
		return [][]protocol.Table{g.growing(frontier, all).Tables}, nil
	}
	chunks := g.layout.chunks(all, g.layout.scoreRows)
	pieces, err := engine.Each(t, chunks, func(t *engine.Task, _ int, chunk []int) ([]store.Hash, error) {
		return engine.Call(t, protocol.Partition, protocol.PartitionArgs{Growing: g.growing(frontier, chunk), Groups: groups})
	})
	tables := make([][]protocol.Table, len(groups))
	for _, row := range pieces {
		for group, piece := range row {
			if !piece.IsZero() {
				tables[group] = append(tables[group], protocol.Table{Moments: piece})
			}
		}
	}
	return tables, err
}
