package worker

import (
	"errors"
	"iter"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

func init() {
	handle(protocol.Pose, pose)
	handle(protocol.Tally, tally)
	handle(protocol.MergeTallies, merge(sumTallies))
	handle(protocol.Score, scoreSplits)
	handle(protocol.Partition, partition)
	handle(protocol.Finish, finish)
}

func readTable(t *task, ref protocol.Table) (table tree.Table, err error) {
	var contexts *tree.Contexts
	if !ref.Contexts.IsZero() {
		if contexts, err = share(t, ref.Contexts, tree.DecodeContexts); err != nil {
			return table, err
		}
	}
	table, err = read(t, ref.Moments, func(data []byte) (tree.Table, error) { return tree.DecodeTable(data, contexts) })
	if err == nil && table.Contexts == nil {
		err = errors.New("a table has no contexts")
	}
	return table, err
}

// streamTables reads each table just before it is used.
func streamTables(t *task, refs []protocol.Table) iter.Seq2[tree.Table, error] {
	return func(yield func(tree.Table, error) bool) {
		for _, ref := range refs {
			if !yield(readTable(t, ref)) {
				return
			}
		}
	}
}

func pose(t *task, args protocol.PoseArgs) ([]protocol.Posed, error) {
	scorer, err := shareModel(t, args.Model)
	if err != nil {
		return nil, err
	}
	residuals, err := sumStatistics(t, args.Residuals)
	if err != nil {
		return nil, err
	}
	problems, err := hsmm.Problems(scorer.Model(), residuals, args.Clustering)
	if err != nil {
		return nil, err
	}
	posed := make([]protocol.Posed, len(problems))
	for i, problem := range problems {
		posed[i].Rule = problem.Rule()
		if posed[i].Problem, err = t.put(problem.Encode()); err != nil {
			return nil, err
		}
	}
	return posed, nil
}

func tally(t *task, args protocol.ScoreArgs) (store.Hash, error) {
	problem, err := share(t, args.Problem, tree.DecodeProblem)
	if err != nil {
		return store.Hash{}, err
	}
	sums, err := tree.Accumulate(problem, args.Frontier, args.Cohorts.First, streamTables(t, args.Tables))
	if err != nil {
		return store.Hash{}, err
	}
	return t.put(sums.Encode())
}

func sumTallies(t *task, parts []store.Hash) (*tree.Tally, error) {
	return readSum(t, parts, tree.DecodeTally, (*tree.Tally).Add)
}

func scoreSplits(t *task, args protocol.ScoreArgs) (store.Hash, error) {
	problem, err := share(t, args.Problem, tree.DecodeProblem)
	if err != nil {
		return store.Hash{}, err
	}
	var gains *tree.Gains
	var sum *tree.Tally
	if len(args.Tallies) == 0 {
		gains, err = tree.Score(problem, args.Frontier, args.Cohorts, streamTables(t, args.Tables))
	} else if sum, err = sumTallies(t, args.Tallies); err == nil {
		gains, err = sum.Score(problem)
	}
	if err != nil {
		return store.Hash{}, err
	}
	return t.put(gains.Encode())
}

func partition(t *task, args protocol.PartitionArgs) ([]store.Hash, error) {
	problem, err := share(t, args.Problem, tree.DecodeProblem)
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
			if pieces[i], err = t.put(table.Encode()); err != nil {
				return nil, err
			}
		}
	}
	return pieces, nil
}

func finish(t *task, args protocol.FinishArgs) ([]*tree.Tree, error) {
	problem, err := share(t, args.Problem, tree.DecodeProblem)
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
