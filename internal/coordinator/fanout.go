package coordinator

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/trace"
)

// fanIn is the most parts that one job adds up.
const fanIn = 8

// strand is one goroutine's place in the job graph: the nodes that its next one waits for.
type strand struct{ after []int }

type strandKey struct{}

func withStrand(ctx context.Context, after []int) context.Context {
	return context.WithValue(ctx, strandKey{}, &strand{after})
}

func strandOf(ctx context.Context) *strand { return ctx.Value(strandKey{}).(*strand) }

// note adds a node to the job graph, at the end of ctx's strand.
func (r *run) note(ctx context.Context, node trace.Node) {
	if stage, inside := ctx.Value(stageKey{}).(*stage); inside {
		stage.charge(node)
	}
	s := strandOf(ctx)
	r.mu.Lock()
	defer r.mu.Unlock()
	node.After, node.Stage = s.after, len(r.trace.Stages)-1
	s.after = []int{len(r.trace.Nodes)}
	r.trace.Nodes = append(r.trace.Nodes, node)
}

// each calls f on all items at once, and returns the results in their order.
// It is the only way in which a walk forks.
func each[T, R any](ctx context.Context, r *run, items []T, f func(ctx context.Context, i int, item T) (R, error)) ([]R, error) {
	parent := strandOf(ctx)
	results, strands := make([]R, len(items)), make([]*strand, len(items))
	group, groupCtx := errgroup.WithContext(ctx)
	for i, item := range items {
		child := withStrand(groupCtx, parent.after)
		strands[i] = strandOf(child)
		group.Go(func() (err error) {
			results[i], err = f(child, i, item)
			return err
		})
	}
	if err := group.Wait(); err != nil || len(items) == 0 {
		return results, err
	}
	parent.after = nil
	for _, s := range strands {
		parent.after = append(parent.after, s.after...)
	}
	slices.Sort(parent.after)
	if parent.after = slices.Compact(parent.after); len(parent.after) > 1 {
		r.note(ctx, trace.Node{Kind: trace.Join})
	}
	return results, nil
}

// callEach runs a job for each of some arguments, and shows them as the stage's progress.
func callEach[A, R any](ctx context.Context, r *run, kind rpc.Kind[A, R], work []A) ([]R, error) {
	stageOf(ctx).Expect(len(work))
	return each(ctx, r, work, func(ctx context.Context, _ int, args A) (R, error) {
		defer stageOf(ctx).Advance(1)
		return call(ctx, r, kind, args)
	})
}

// reduce maps each of the items numbered 0 to n-1 to an object, and merges
// those until at most fanIn are left for the caller's last job to add. The shape
// of the sum follows from the number of items alone, and a merge starts as soon
// as its own parts are there.
func reduce(ctx context.Context, r *run, merge rpc.Kind[[]store.Hash, store.Hash], n int, f func(ctx context.Context, i int) (store.Hash, error)) ([]store.Hash, error) {
	// The levels are as few as fanIn allows, and all about equally wide.
	levels := 1
	for reach := fanIn; reach < n; reach *= fanIn {
		levels++
	}
	branches := min(n, 1)
	for power(branches, levels) < n {
		branches++
	}
	return each(ctx, r, make([]struct{}, branches), func(ctx context.Context, i int, _ struct{}) (store.Hash, error) {
		from, to := n*i/branches, n*(i+1)/branches
		if to-from == 1 {
			return f(ctx, from)
		}
		parts, err := reduce(ctx, r, merge, to-from, func(ctx context.Context, j int) (store.Hash, error) { return f(ctx, from+j) })
		if err != nil {
			return store.Hash{}, err
		}
		return call(ctx, r, merge, parts)
	})
}

func power(base, exponent int) int {
	if exponent == 0 {
		return 1
	}
	return base * power(base, exponent-1)
}
