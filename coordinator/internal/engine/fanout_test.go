package engine

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/jobs"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// sum stands for a partial sum: the items in it, in order, and the merges below it.
type sum struct {
	items []int
	depth int
}

func TestReduceAddsInOrderAndFewAtATime(t *testing.T) {
	queue, err := jobs.Embed()
	check(t, err)
	defer queue.Close()
	objects, err := store.Open(t.Context(), t.TempDir())
	check(t, err)
	source, err := queue.Transport(protocol.Current()).Source(t.Context(), "test")
	check(t, err)

	var sums sync.Map
	name := func(s sum) store.Hash {
		hash := store.Sum(fmt.Append(nil, s))
		sums.Store(hash, s)
		return hash
	}
	add := func(parts []store.Hash) (total sum) {
		if len(parts) > 8 {
			t.Errorf("one job adds %d parts", len(parts))
		}
		for _, part := range parts {
			s, _ := sums.Load(part)
			total = sum{append(total.items, s.(sum).items...), max(total.depth, s.(sum).depth+1)}
		}
		return total
	}
	go func() {
		for delivery, err := source.Next(t.Context()); err == nil; delivery, err = source.Next(t.Context()) {
			var parts []store.Hash
			if err := json.Unmarshal(delivery.Job().Args, &parts); err != nil || len(parts) < 2 {
				t.Errorf("a merge of %s: %v", delivery.Job().Args, err)
			}
			_ = delivery.Finish(rpc.Outcome{Record: rpc.Record{Result: fmt.Appendf(nil, "%q", name(add(parts)))}}) // or it is issued again
		}
	}()

	env := Environment{Store: objects, Queue: queue.Transport(protocol.Current()), Class: "test", Display: progress.New(io.Discard, true)}
	for n, levels := range map[int]int{0: 0, 1: 1, 2: 1, 8: 1, 9: 2, 17: 2, 63: 2, 64: 2, 65: 3, 256: 3, 512: 3, 513: 4} {
		var parts []store.Hash
		_, err := execute(t.Context(), env, func(ctx context.Context, r *run) error {
			return r.stage(ctx, step{name: "sum"}, func(ctx context.Context) (_ finding, err error) {
				parts, err = reduce(ctx, r, protocol.Merge, n, func(_ context.Context, i int) (store.Hash, error) { return name(sum{items: []int{i}}), nil })
				return finding{}, err
			})
		})
		check(t, err)
		want := make([]int, n)
		for i := range want {
			want[i] = i
		}
		if got := add(parts); !slices.Equal(got.items, want) || got.depth != levels {
			t.Errorf("%d items take %d levels, want %d, and add up as %v", n, got.depth, levels, got.items)
		}
	}
}

func TestBatchCount(t *testing.T) {
	for _, c := range []struct{ frames, batchFrames, want int }{
		{0, 100, 1}, {1, 100, 1}, {100, 100, 1}, {101, 100, 2}, {200, 100, 2}, {201, 100, 4}, {801, 100, 12},
		{1601, 100, 32}, {6400, 100, 32}, {6401, 100, 64},
		{5000 * largestBatch, largestBatch / 8, 5000},
		{1000, math.MaxInt, 1},
	} {
		if got := batchCount(c.frames, c.batchFrames); got != c.want {
			t.Errorf("batchCount(%d, %d) = %d, want %d", c.frames, c.batchFrames, got, c.want)
		}
	}
}

func TestDealtItemsCutIntoEqualRuns(t *testing.T) {
	got := deal([]int{1, 2, 3, 4, 5, 6, 7, 8}, func(n int) int { return n }, 4)
	if want := []int{8, 1, 7, 2, 6, 3, 5, 4}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
