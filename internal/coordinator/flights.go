package coordinator

import (
	"context"
	"encoding/json"
	"fmt"
	"sync"

	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

// flights holds the work that a walk has begun, so that the runs of a sweep
// wait for each other where they would do the same.
type flights struct{ begun sync.Map }

type flight struct {
	leader *run
	landed chan struct{}
	value  any
	err    error
}

// identify names work that follows from its inputs alone.
func (c *coordinator) identify(inputs any) (store.Hash, error) {
	key, err := json.Marshal([]any{stageVersion, protocol.Current().ID, c.Class, fmt.Sprintf("%T", inputs), inputs})
	return store.Sum(key), err
}

// once has the first to ask for an id compute its value, and other runs count
// its jobs as reused. All get the same value, and must not change it.
func once[T any](ctx context.Context, r *run, id store.Hash, compute func() (T, error)) (T, error) {
	s := stageOf(ctx)
	known, begun := r.flights.begun.LoadOrStore(id, &flight{leader: r, landed: make(chan struct{})})
	f := known.(*flight)
	if !begun {
		defer close(f.landed)
		value, err := compute()
		f.value, f.err = remembered[T]{value, s.counts.Run + s.counts.Reused}, err
		return value, err
	}
	select {
	case <-f.landed:
		memory := f.value.(remembered[T])
		if f.leader != r {
			s.reuse(memory.Jobs)
		}
		return memory.Output, f.err
	case <-ctx.Done():
		var none T
		return none, context.Cause(ctx)
	}
}
