// Package worker runs jobs. A worker keeps no state but a bounded cache, so it
// may come, go and die at any time.
package worker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tutti-speech/tutti/internal/cputime"
	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/jobs"
	"github.com/tutti-speech/tutti/pkg/hsmm"
	"github.com/tutti-speech/tutti/pkg/store"
)

// Options sizes a worker.
type Options struct {
	Slots      int // jobs at a time
	CacheBytes int // for the inputs that jobs share
	Log        *slog.Logger
	Version    string // of the program, for those who list workers
	// Metrics, unless nil, holds the worker's metrics while it runs.
	Metrics prometheus.Registerer
	// Ready, unless nil, is told when the worker starts or stops being able to take jobs.
	Ready func(bool)
	// Grace is how long running jobs may go on after Run's context ends.
	Grace time.Duration
	// Corpus holds the files that jobs may name.
	Corpus Roots
}

type worker struct {
	store  *store.Store
	cache  *cache
	log    *slog.Logger
	corpus Roots

	mu   sync.Mutex
	sums []*hsmm.Statistics // idle ones, at most one a slot
}

func (w *worker) borrowSum() (sum *hsmm.Statistics) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.sums) == 0 {
		return new(hsmm.Statistics)
	}
	sum, w.sums = w.sums[len(w.sums)-1], w.sums[:len(w.sums)-1]
	return sum
}

func (w *worker) returnSum(sum *hsmm.Statistics) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.sums = append(w.sums, sum)
}

// Run takes jobs until ctx ends, and then hands back those that it has not finished.
func Run(ctx context.Context, queue *jobs.Queue, objects *store.Store, o Options) error {
	source, err := queue.Source(ctx, kernel.Class())
	if err != nil {
		return err
	}
	w := &worker{store: objects, cache: newCache(o.CacheBytes), log: o.Log, corpus: o.Corpus}
	w.log.Info("taking jobs", "slots", o.Slots, "kernels", kernel.Active.String(), "numerics", kernel.Class(), "protocol", jobs.Protocol())
	var slots sync.WaitGroup
	for range o.Slots {
		slots.Go(func() { w.serve(ctx, source) })
	}
	slots.Wait()
	return nil
}

func (w *worker) serve(ctx context.Context, source *jobs.Source) {
	for ctx.Err() == nil {
		delivery, err := source.Next(ctx)
		if err == nil {
			err = w.deliver(ctx, delivery)
		}
		if err != nil && ctx.Err() == nil {
			w.log.Warn("trouble with the queue", "error", err)
			select {
			case <-ctx.Done():
			case <-time.After(time.Second):
			}
		}
	}
}

func (w *worker) deliver(ctx context.Context, delivery *jobs.Delivery) error {
	outcome, err := w.execute(ctx, delivery.Job)
	var lost *store.LostError
	var passing storeError
	switch {
	case err == nil:
		w.log.Debug("job done", "kind", delivery.Kind, "job", delivery.ID(), "cpu", outcome.Usage.CPU)
	case ctx.Err() != nil:
		return delivery.Return()
	case errors.As(err, &lost):
		outcome.Lost = lost.Hash
	case errors.As(err, &passing):
		w.log.Warn("trouble with the store", "kind", delivery.Kind, "error", err)
		return delivery.Retry(err)
	default:
		w.log.Error("job failed", "kind", delivery.Kind, "job", delivery.ID(), "error", err)
		outcome.Error = err.Error()
	}
	return delivery.Finish(outcome)
}

// execute runs a job, and records its result after the objects that it names.
func (w *worker) execute(ctx context.Context, job jobs.Job) (outcome jobs.Outcome, err error) {
	handler, known := handlers[job.Kind]
	if !known || handler.version != job.Version || job.Class != kernel.Class() {
		return outcome, fmt.Errorf("this worker cannot run version %d of %q jobs in the numerics class %q", job.Version, job.Kind, job.Class)
	}
	t, start := &task{ctx: ctx, worker: w, sum: w.borrowSum()}, time.Now()
	defer w.returnSum(t.sum)
	cpu := cputime.Measure(func() {
		defer func() {
			if cause := recover(); cause != nil {
				err = fmt.Errorf("a fault in tutti, please report it: %v\n%s", cause, debug.Stack())
			}
		}()
		var result, record []byte
		if result, err = handler.run(t, job.Args); err != nil {
			return
		}
		done := jobs.Record{Result: result, Outputs: t.outputs}
		if record, err = json.Marshal(done); err != nil {
			return
		}
		if err = fromStore(w.store.PutRecord(ctx, jobs.ResultRecords, job.ID(), record)); err == nil {
			outcome.Record = done
		}
	})
	t.release(0)
	outcome.Usage = jobs.Usage{CPU: cpu, Wall: time.Since(start), Written: t.written, Reads: t.reads}
	return outcome, err
}

type handler struct {
	version int
	run     func(t *task, args []byte) (result []byte, err error)
}

var handlers = map[string]handler{}

// handle registers the function that runs a kind of job.
func handle[A, R any](kind jobs.Kind[A, R], run func(*task, A) (R, error)) {
	handlers[kind.Name] = handler{kind.Version, func(t *task, encoded []byte) ([]byte, error) {
		var args A
		if err := json.Unmarshal(encoded, &args); err != nil {
			return nil, fmt.Errorf("its arguments are malformed: %w", err)
		}
		result, err := run(t, args)
		if err != nil {
			return nil, err
		}
		return json.Marshal(result)
	}}
}
