package engine

import (
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/trace"
)

// FanIn is the most parts that one job adds up.
const FanIn = 8

// Each calls f on all items at once, and returns the results in their order.
// It is the only way in which a walk forks.
func Each[T, R any](t *Task, items []T, f func(t *Task, i int, item T) (R, error)) ([]R, error) {
	results := make([]R, len(items))
	ends := slices.Repeat([][]int{*t.after}, len(items))
	group, ctx := errgroup.WithContext(t.ctx)
	for i, item := range items {
		group.Go(func() (err error) {
			results[i], err = f(&Task{ctx, t.run, t.scope, &ends[i]}, i, item)
			return err
		})
	}
	if err := group.Wait(); err != nil || len(items) == 0 {
		return results, err
	}
	last := slices.Concat(ends...)
	slices.Sort(last)
	*t.after = slices.Compact(last)
	if len(*t.after) > 1 {
		t.note(trace.Node{Kind: trace.Join})
	}
	return results, nil
}

// Times is Each for the numbers from 0 to n-1.
func Times[R any](t *Task, n int, f func(t *Task, i int) (R, error)) ([]R, error) {
	return Each(t, make([]struct{}, n), func(t *Task, i int, _ struct{}) (R, error) { return f(t, i) })
}

// CallEach runs a job for each of some arguments, and shows them as the stage's progress.
func CallEach[A, R any](t *Task, kind rpc.Kind[A, R], work []A) ([]R, error) {
	t.Expect(len(work))
	return Each(t, work, func(t *Task, _ int, args A) (R, error) {
		defer t.Advance(1)
		return Call(t, kind, args)
	})
}

// Merge is a kind of job that adds objects, in the order given.
type Merge = rpc.Kind[[]store.Hash, store.Hash]

// Reduce maps each of the numbers from 0 to n-1 to an object, and merges
// those until at most FanIn are left for the caller's last job to add. The shape
// of the sum follows from n alone, and a merge starts as soon as its own parts are there.
func Reduce(t *Task, merge Merge, n int, f func(t *Task, i int) (store.Hash, error)) ([]store.Hash, error) {
	// The levels are as few as FanIn allows, and all about equally wide.
	levels := 1
	for reach := FanIn; reach < n; reach *= FanIn {
		levels++
	}
	branches := min(n, 1)
	for math.Pow(float64(branches), float64(levels)) < float64(n) {
		branches++
	}
	return Times(t, branches, func(t *Task, i int) (store.Hash, error) {
		from, to := n*i/branches, n*(i+1)/branches
		if to-from == 1 {
			return f(t, from)
		}
		parts, err := Reduce(t, merge, to-from, func(t *Task, j int) (store.Hash, error) { return f(t, from+j) })
		if err != nil {
			return store.Hash{}, err
		}
		return Call(t, merge, parts)
	})
}

// Sum is Reduce for the objects of a job for each of some arguments.
func Sum[A any](t *Task, kind rpc.Kind[A, store.Hash], merge Merge, work []A) ([]store.Hash, error) {
	return Reduce(t, merge, len(work), func(t *Task, i int) (store.Hash, error) {
		defer t.Advance(1)
		return Call(t, kind, work[i])
	})
}
