package handler

import (
	"errors"
	"iter"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/worker/internal/task"
)

func readTable(t *task.Task, ref protocol.Table) (table tree.Table, err error) {
	var contexts *tree.Contexts
	if !ref.Contexts.IsZero() {
		if contexts, err = rpc.Cached(t, ref.Contexts, tree.DecodeContexts); err != nil {
			return table, err
		}
	}
	table, err = task.Read(t, ref.Moments, func(data []byte) (tree.Table, error) {
		return tree.DecodeTable(data, contexts)
	})
	if err == nil && table.Contexts == nil {
		err = errors.New("a table has no contexts")
	}
	return table, err
}

// streamTables reads each table just before it is used.
func streamTables(t *task.Task, refs []protocol.Table) iter.Seq2[tree.Table, error] {
	return func(yield func(tree.Table, error) bool) {
		for _, ref := range refs {
			if !yield(readTable(t, ref)) {
				return
			}
		}
	}
}

func pose(t *task.Task, args protocol.PoseArgs) ([]protocol.Posed, error) {
	scorer, err := cachedModel(t, args.Model)
	if err != nil {
		return nil, err
	}
	return withSum(t, args.Residuals, func(residuals *hsmm.Statistics) ([]protocol.Posed, error) {
		problems, err := hsmm.Problems(scorer.Model(), residuals, args.Clustering)
		if err != nil {
			return nil, err
		}
		posed := make([]protocol.Posed, len(problems))
		for i, problem := range problems {
			posed[i].Rule = problem.Rule()
			if posed[i].Problem, err = t.Put(problem.Encode()); err != nil {
				return nil, err
			}
		}
		return posed, nil
	})
}

func tally(t *task.Task, args protocol.ScoreArgs) (*tree.Tally, error) {
	problem, err := rpc.Cached(t, args.Problem, tree.DecodeProblem)
	if err != nil {
		return nil, err
	}
	return tree.Accumulate(problem, args.Frontier, args.Cohorts.First, streamTables(t, args.Tables))
}

func sumTallies(t *task.Task, parts []store.Hash) (*tree.Tally, error) {
	return readSum(t, parts, tree.DecodeTally, (*tree.Tally).Add)
}

func scoreSplits(t *task.Task, args protocol.ScoreArgs) (*tree.Gains, error) {
	problem, err := rpc.Cached(t, args.Problem, tree.DecodeProblem)
	if err != nil {
		return nil, err
	}
	if len(args.Tallies) == 0 {
		return tree.Score(problem, args.Frontier, args.Cohorts, streamTables(t, args.Tables))
	}
	sum, err := sumTallies(t, args.Tallies)
	if err != nil {
		return nil, err
	}
	return sum.Score(problem)
}

func partition(t *task.Task, args protocol.PartitionArgs) ([]store.Hash, error) {
	problem, err := rpc.Cached(t, args.Problem, tree.DecodeProblem)
	if err != nil {
		return nil, err
	}
	tables, err := tree.Partition(problem, args.Frontier, args.Groups, streamTables(t, args.Tables))
	if err != nil {
		return nil, err
	}
	pieces := make([]store.Hash, len(tables))
	for i, table := range tables {
		if len(table.Moments) > 0 {
			if pieces[i], err = t.Put(table.Encode()); err != nil {
				return nil, err
			}
		}
	}
	return pieces, nil
}

func finish(t *task.Task, args protocol.FinishArgs) ([]*tree.Tree, error) {
	problem, err := rpc.Cached(t, args.Problem, tree.DecodeProblem)
	if err != nil {
		return nil, err
	}
	tables := make([]tree.Table, len(args.Tables))
	for i, ref := range args.Tables {
		if tables[i], err = readTable(t, ref); err != nil {
			return nil, err
		}
	}
	return tree.Finish(problem, args.Frontier, args.Group, tables)
}
