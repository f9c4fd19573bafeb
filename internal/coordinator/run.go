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
	"slices"
	"sync"
	"time"

	"github.com/tutti-speech/tutti/internal/cputime"
	"github.com/tutti-speech/tutti/internal/jobs"
	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/runs"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/trace"
)

// Environment is where a run works. Nothing in it changes a model, but Class.
type Environment struct {
	Store   *store.Store
	Queue   *jobs.Queue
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

// InputError is a fault in what the user gave, as opposed to a failure of the run.
type InputError struct{ error }

func (e InputError) Unwrap() error { return e.error }

// BadInput returns err as an InputError, or nil if it is nil.
func BadInput(err error) error {
	if err == nil {
		return nil
	}
	return InputError{err}
}

const (
	watchInterval = 2 * time.Second
	// storeRequests bounds the coordinator's requests to the store at a time.
	storeRequests = 32
	// maxRepairs bounds the walks that one object, or all together, may cause.
	maxRepairsOfOne, maxRepairs = 2, 100
)

// session is what all the runs of one command share.
type session struct {
	Environment
	dispatcher *jobs.Dispatcher
	processors semaphore // for the coordinator's own work, which holds files in memory
	requests   semaphore
	janitor    *janitor
	flights    *flights // of the present walk
	warned     sync.Map
}

// run is the making of one voice, through all the walks that it takes.
type run struct {
	*session
	display *progress.Display // of its stages
	// beside is set where other runs go on at the same time.
	beside bool
	// resumable holds until a plan has had to work through a remembered stage.
	// Only that stage can have been interrupted, so later ones look up no jobs.
	resumable bool

	mu       sync.Mutex
	trace    trace.Trace
	stages   []Stage
	warnings []string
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

// execute is openSession for a command with one run.
func execute(ctx context.Context, env Environment, walk func(context.Context, *run) error) (*run, error) {
	start, startCPU := time.Now(), cputime.Process()
	r := &run{display: env.Display, trace: trace.New()}
	err := openSession(ctx, env, func(ctx context.Context, s *session) error {
		r.session = s
		return walk(withStrand(ctx, nil), r)
	})
	r.trace.Wall, r.trace.ProcessCPU = time.Since(start), cputime.Process()-startCPU
	return r, err
}

// openSession calls walk until it ends for another reason than a lost object. That
// is all that repair takes: a record counts only while its objects are whole,
// so the next walk asks again for exactly the work that made the lost one.
func openSession(ctx context.Context, env Environment, walk func(context.Context, *session) error) error {
	dispatcher, err := env.Queue.Dispatcher(ctx, env.Class)
	if err != nil {
		return err
	}
	defer dispatcher.Close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go dispatcher.Watch(ctx, watchInterval, env.Display.Warn)

	env.Journal = cmp.Or(env.Journal, new(runs.Journal))
	s := &session{
		Environment: env, dispatcher: dispatcher,
		processors: make(semaphore, runtime.GOMAXPROCS(0)), requests: make(semaphore, storeRequests),
	}
	s.janitor = newJanitor(ctx, env.Store, func() {
		s.warnOnce("cannot delete partial results, so the store will grow; check that it allows deleting")
	})
	repairs := map[store.Hash]int{}
	for {
		s.flights = &flights{}
		err := walk(ctx, s)
		s.janitor.wait()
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

// warn shows a warning once, and keeps it for the summary.
func (r *run) warn(format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	r.mu.Lock()
	defer r.mu.Unlock()
	if !slices.Contains(r.warnings, text) {
		r.warnings = append(r.warnings, text)
		r.warnOnce(text)
	}
}

func (s *session) warnOnce(text string) {
	if _, shown := s.warned.LoadOrStore(text, true); !shown {
		s.Display.Warn("%s", text)
	}
}
