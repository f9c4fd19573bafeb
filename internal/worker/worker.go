// Package worker runs jobs. A worker keeps no state but a bounded cache, so it
// may come, go and die at any time.
package worker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"runtime/debug"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/cputime"
	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/limits"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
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

	gate    gate
	metrics *metrics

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

// Run takes jobs until ctx ends, and hands back those that do not finish within the grace.
func Run(ctx context.Context, queue rpc.Transport, objects *store.Store, o Options) error {
	source, err := queue.Source(ctx, kernel.Class())
	if ctx.Err() != nil { // told to stop before it had begun
		return nil
	} else if err != nil {
		return err
	}
	w := &worker{store: objects, cache: newCache(o.CacheBytes), log: o.Log, corpus: o.Corpus}
	w.gate.tight, w.metrics = limits.Tight, newMetrics()
	unregister, err := w.register(o.Metrics, queue, o.Slots)
	if err != nil {
		return err
	}
	defer unregister()
	host, _ := os.Hostname() // it is only shown
	started := time.Now()
	leave, err := source.Announce(func() rpc.WorkerInfo {
		return rpc.WorkerInfo{Host: host, Version: o.Version, Slots: o.Slots, Busy: w.gate.busy(), Done: int(w.metrics.done.Load()), Started: started}
	})
	if err != nil {
		return err
	}
	defer leave()

	working, halt := context.WithCancel(context.WithoutCancel(ctx))
	defer halt()
	context.AfterFunc(ctx, func() { time.AfterFunc(o.Grace, halt) })
	w.log.Info("taking jobs", "slots", o.Slots, "kernels", kernel.Active.String(), "numerics", kernel.Class(), "protocol", protocol.Current().ID)
	var slots sync.WaitGroup
	for range o.Slots {
		slots.Go(func() { w.serve(ctx, working, source) })
	}
	if o.Ready != nil {
		tellReadiness(ctx, source, o.Ready)
	}
	slots.Wait()
	return nil
}

func tellReadiness(ctx context.Context, source rpc.Source, tell func(bool)) {
	for told := false; ; {
		if ready := ctx.Err() == nil && source.Ready(); ready != told {
			tell(ready)
			told = ready
		}
		if ctx.Err() != nil && !told {
			return
		}
		select {
		case <-ctx.Done():
		case <-time.After(time.Second / 4):
		}
	}
}

// serve is one slot. It takes jobs during the first context, and runs them during the second.
func (w *worker) serve(taking, working context.Context, source rpc.Source) {
	for w.gate.wait(taking) {
		delivery, err := source.Next(taking)
		switch {
		case err != nil:
		case w.gate.enter(taking, delivery.Alone()):
			err = w.deliver(working, delivery)
			w.gate.leave(delivery.Alone())
		default:
			err = delivery.Return()
		}
		if err != nil && taking.Err() == nil {
			w.log.Warn("trouble with the queue", "error", err)
		}
	}
}

func (w *worker) deliver(ctx context.Context, delivery rpc.Delivery) error {
	// A job may be slow to notice that it is cancelled, and the process about to be killed.
	defer context.AfterFunc(ctx, func() { _ = delivery.Return() })()
	delivery.Begin()
	job := delivery.Job()
	outcome, err := w.execute(ctx, job)
	count := func(e ending) { w.metrics.count(job.Kind, e, outcome.Usage) }
	var lost *store.LostError
	var passing storeError
	switch {
	case ctx.Err() != nil:
		count(endReturned)
		return delivery.Return()
	case err == nil:
		count(endDone)
		w.log.Debug("job done", "kind", job.Kind, "job", job.ID(), "cpu", outcome.Usage.CPU)
	case errors.As(err, &lost):
		count(endLost)
		outcome.Lost = lost.Hash
	case errors.As(err, &passing):
		count(endRetried)
		w.log.Warn("trouble with the store", "kind", job.Kind, "error", err)
		return delivery.Retry(err)
	default:
		count(endFailed)
		w.log.Error("job failed", "kind", fmt.Sprintf("%.40s", job.Kind), "job", job.ID(), "error", err)
		outcome.Error = err.Error()
	}
	return delivery.Finish(outcome)
}

// execute runs a job, and records its result after the objects that it names.
func (w *worker) execute(ctx context.Context, job rpc.Job) (outcome rpc.Outcome, err error) {
	handler, known := handlers[job.Kind]
	if !known || handler.version != job.Version || job.Class != kernel.Class() {
		return outcome, fmt.Errorf("this worker cannot run version %d of %.40q jobs in the numerics class %.40q", job.Version, job.Kind, job.Class)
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
		done := rpc.Record{Result: result, Outputs: t.outputs}
		if record, err = json.Marshal(done); err != nil {
			return
		}
		if err = fromStore(w.store.PutRecord(ctx, rpc.ResultRecords, job.ID(), record)); err == nil {
			outcome.Record = done
		}
	})
	t.release(0)
	outcome.Usage = rpc.Usage{CPU: cpu, Wall: time.Since(start), Written: t.written, Reads: t.reads}
	return outcome, err
}
