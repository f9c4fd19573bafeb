package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"sync"
	"time"

	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/cputime"
	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/limits"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/worker/internal/task"
)

type worker struct {
	cluster.Worker
	handlers map[string]rpc.Handler[*task.Task]
	cache    *task.Cache
	gate     gate
	metrics  *metrics
}

func newWorker(config cluster.Worker, handlers []rpc.Handler[*task.Task]) *worker {
	w := &worker{Worker: config, handlers: map[string]rpc.Handler[*task.Task]{}}
	w.cache = task.NewCache(config.CacheBytes)
	w.gate.memoryShort = limits.Tight
	w.metrics = newMetrics()
	for _, h := range handlers {
		w.handlers[h.Name] = h
	}
	return w
}

func (w *worker) run(ctx context.Context) error {
	source, err := w.Queue.Source(ctx, kernel.Class())
	if ctx.Err() != nil { // told to stop before it had begun
		return nil
	} else if err != nil {
		return err
	}
	unregister, err := w.registerMetrics()
	if err != nil {
		return err
	}
	defer unregister()
	host, _ := os.Hostname() // it is only shown
	started := time.Now()
	leave, err := source.Announce(func() rpc.WorkerInfo {
		return rpc.WorkerInfo{
			Host: host, Version: w.Version, Started: started,
			Slots: w.Slots, Busy: w.gate.busy(), Done: int(w.metrics.done.Load()),
		}
	})
	if err != nil {
		return err
	}
	defer leave()

	working, halt := context.WithCancel(context.WithoutCancel(ctx))
	defer halt()
	context.AfterFunc(ctx, func() { time.AfterFunc(w.Grace, halt) })
	w.Log.Info("taking jobs", "slots", w.Slots, "kernels", kernel.Active.String(),
		"numerics", kernel.Class(), "protocol", protocol.Current().ID())
	var slots sync.WaitGroup
	for range w.Slots {
		slots.Go(func() { w.serve(ctx, working, source) })
	}
	if w.Ready != nil {
		reportReadiness(ctx, source, w.Ready)
	}
	slots.Wait()
	return nil
}

func reportReadiness(ctx context.Context, source rpc.Source, tell func(bool)) {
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
			w.Log.Warn("trouble with the queue", "error", err)
		}
	}
}

func (w *worker) deliver(ctx context.Context, delivery rpc.Delivery) error {
	// A job may be slow to notice that it is cancelled, and the process about to be killed.
	defer context.AfterFunc(ctx, func() { _ = delivery.Return() })()
	delivery.Begin()
	job := delivery.Job()
	outcome, err := w.execute(ctx, job)
	// A message must not be able to add labels to the metrics.
	kind := cmp.Or(w.handlers[job.Kind].Name, "unknown")
	count := func(e ending) { w.metrics.count(kind, e, outcome.Usage) }
	var lost *store.LostError
	switch {
	case ctx.Err() != nil:
		count(endReturned)
		return delivery.Return()
	case err == nil:
		count(endDone)
		w.Log.Debug("job done", "kind", job.Kind, "job", job.ID(), "cpu", outcome.Usage.CPU)
	case errors.As(err, &lost):
		count(endLost)
		outcome.Lost = lost.Hash
	case errors.As(err, new(task.StoreError)):
		count(endRetried)
		w.Log.Warn("trouble with the store", "kind", job.Kind, "error", err)
		return delivery.Retry(err)
	default:
		count(endFailed)
		w.Log.Error("job failed", "kind", fmt.Sprintf("%.40s", job.Kind), "job", job.ID(), "error", err)
		outcome.Error = err.Error()
	}
	return delivery.Finish(outcome)
}

// execute runs a job, and records its result.
func (w *worker) execute(ctx context.Context, job rpc.Job) (outcome rpc.Outcome, err error) {
	h, known := w.handlers[job.Kind]
	if !known || h.Version != job.Version || job.Class != kernel.Class() {
		return outcome, fmt.Errorf("this worker cannot run version %d of %.40q jobs in the numerics class %.40q",
			job.Version, job.Kind, job.Class)
	}
	t, start := task.New(ctx, w.Node, w.cache), time.Now()
	defer t.Scope()()
	cpu := cputime.Measure(func() {
		defer func() {
			if cause := recover(); cause != nil {
				err = fmt.Errorf("a fault in tutti, please report it: %v\n%s", cause, debug.Stack())
			}
		}()
		var result []byte
		result, err = h.Run(t, job.Args)
		if err == nil {
			outcome.Record, err = t.Record(job.ID(), result)
		}
	})
	outcome.Usage = t.Usage
	outcome.Usage.CPU, outcome.Usage.Wall = cpu, time.Since(start)
	return outcome, err
}
