// Package coordinator walks a recipe and asks workers for the results that it
// needs. What the store already has is not asked for, so resuming, retraining
// and repair are all the same walk.
package coordinator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"sync"
	"time"

	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/store/runs"
)

// Environment is where a run works. Nothing in it changes a model, but Class.
type Environment struct {
	Store   *store.Store
	Queue   rpc.Transport
	Class   string // the numerics class of the workers
	Display *progress.Display
	// Corpus, unless nil, is a folder that the workers read too. Audio below it
	// does not pass through the coordinator.
	Corpus *os.Root
	// Verify downloads each object from S3 to check it before it is reused.
	Verify bool
	// Journal, unless nil, is told of the jobs and objects that the run uses.
	Journal *runs.Journal
}

const (
	watchInterval = 2 * time.Second
	// storeRequests bounds the coordinator's requests to the store at a time.
	storeRequests = 32
	// maxRepairs bounds the walks that one object, or all together, may cause.
	maxRepairsOfOne, maxRepairs = 2, 100
)

// coordinator is one command's hold on the queue and the store, which all its runs share.
type coordinator struct {
	Environment
	dispatcher rpc.Dispatcher
	processors semaphore // for the coordinator's own work, which holds files in memory
	requests   semaphore
	janitor    *janitor
	flights    *flights // of the present walk
	warned     sync.Map
}

type semaphore chan struct{}

func (s semaphore) hold(ctx context.Context, f func() error) error {
	select {
	case s <- struct{}{}:
		defer func() { <-s }()
		return f()
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// walkWithRepairs calls walk until it ends for another reason than a lost object.
// That is all that repair takes: a record counts only while its objects are whole,
// so the next walk asks again for exactly the work that made the lost one.
func walkWithRepairs(ctx context.Context, env Environment, walk func(context.Context, *coordinator) error) error {
	dispatcher, err := env.Queue.Dispatcher(ctx, env.Class)
	if err != nil {
		return err
	}
	defer dispatcher.Close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go dispatcher.Watch(ctx, watchInterval, env.Display.Warn)

	env.Journal = cmp.Or(env.Journal, new(runs.Journal))
	c := &coordinator{
		Environment: env, dispatcher: dispatcher,
		processors: make(semaphore, runtime.GOMAXPROCS(0)), requests: make(semaphore, storeRequests),
	}
	c.janitor = newJanitor(ctx, env.Store, func() {
		c.warnOnce("cannot delete partial results, so the store will grow; check that it allows deleting")
	})
	repairs := map[store.Hash]int{}
	for {
		c.flights = &flights{}
		err := walk(ctx, c)
		c.janitor.wait()
		var lost *store.LostError
		if !errors.As(err, &lost) {
			return err
		}
		if repairs[lost.Hash]++; repairs[lost.Hash] > maxRepairsOfOne || len(repairs) > maxRepairs {
			return fmt.Errorf("object %s is lost again each time it is made; check that every worker has the same --store, and that nothing else deletes from it", lost.Hash)
		}
		env.Journal.Repairs.Add(1)
		env.Display.Warn("object %s is missing or damaged; making it again", lost.Hash)
		if err := env.Store.Delete(ctx, lost.Hash); err != nil {
			return err
		}
	}
}

func (c *coordinator) warnOnce(text string) {
	if _, shown := c.warned.LoadOrStore(text, true); !shown {
		c.Display.Warn("%s", text)
	}
}
