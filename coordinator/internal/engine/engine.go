// Package engine runs stages of pure jobs. It knows no speech.
//
// A walk is a function that asks for results: [Run.Stage] accounts for a step, [Call]
// runs a job, [Each] and [Reduce] fan out, and a [Memo] keeps a step from running twice.
// What the store already has is not asked for, so resuming and repair are only another walk.
package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/cputime"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/store/runs"
)

const (
	watchInterval = 2 * time.Second
	// maxRequests bounds the coordinator's requests to the store at a time.
	maxRequests = 32
	// These bound the walks that one object, and all together, may cause.
	maxRepairsOfOne, maxRepairs = 2, 100
)

// engine is one command's hold on the queue and the store, which all its runs share.
type engine struct {
	cluster.Coordinator
	dispatcher rpc.Dispatcher
	processors *semaphore.Weighted // for the coordinator's own work, which holds files in memory
	requests   *semaphore.Weighted
	janitor    *janitor
	begun      *sync.Map // of *future by key: the stages of the present walk
	warned     sync.Map
}

func limit(ctx context.Context, s *semaphore.Weighted, f func() error) error {
	if s.Acquire(ctx, 1) != nil {
		return context.Cause(ctx)
	}
	defer s.Release(1)
	return f()
}

// Execute calls walk, and again after each repair. The run holds the accounts of all its walks.
func Execute(ctx context.Context, env cluster.Coordinator, walk func(*Run) error) (*Run, error) {
	start, startCPU := time.Now(), cputime.Process()
	r := newRun(env.Display)
	err := withRepairs(ctx, env, func(ctx context.Context, e *engine) error { return walk(r.begin(ctx, e)) })
	r.Trace.Wall = time.Since(start)
	r.Trace.ProcessCPU = cputime.Process() - startCPU
	return r, err
}

// withRepairs calls walk until it ends for another reason than a lost object.
// That is all that repair takes: a record counts only while its objects are whole,
// so the next walk asks again for exactly the work that made the lost one.
func withRepairs(ctx context.Context, env cluster.Coordinator, walk func(context.Context, *engine) error) error {
	dispatcher, err := env.Queue.Dispatcher(ctx, env.Class)
	if err != nil {
		return err
	}
	defer dispatcher.Close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go dispatcher.Watch(ctx, watchInterval, env.Display.Warn)

	env.Journal = cmp.Or(env.Journal, new(runs.Journal))
	e := &engine{
		Coordinator: env,
		dispatcher:  dispatcher,
		processors:  semaphore.NewWeighted(int64(runtime.GOMAXPROCS(0))),
		requests:    semaphore.NewWeighted(maxRequests),
	}
	e.janitor = newJanitor(ctx, env.Store, func() {
		e.warnOnce("cannot delete partial results, so the store will grow; check that it allows deleting")
	})
	repairs := map[store.Hash]int{}
	for {
		e.begun = new(sync.Map)
		err := walk(ctx, e)
		e.janitor.wait()
		lost, ok := errors.AsType[*store.LostError](err)
		if !ok {
			return err
		}
		repairs[lost.Hash]++
		if repairs[lost.Hash] > maxRepairsOfOne || len(repairs) > maxRepairs {
			return fmt.Errorf("object %s is lost again each time it is made; "+
				"check that every worker has the same --store, and that nothing else deletes from it", lost.Hash)
		}
		env.Journal.Repairs.Add(1)
		env.Display.Warn("object %s is missing or damaged; making it again", lost.Hash)
		if err := env.Store.Delete(ctx, lost.Hash); err != nil {
			return err
		}
	}
}

func isLost(err error) bool { return errors.As(err, new(*store.LostError)) }

func (e *engine) warnOnce(text string) {
	if _, shown := e.warned.LoadOrStore(text, true); !shown {
		e.Display.Warn("%s", text)
	}
}
