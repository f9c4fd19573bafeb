// Package worker runs the jobs of coordinators, as the command tutti worker does.
// A worker keeps no state but a bounded cache, so it may come, go and die at any time.
package worker

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"runtime"
	"time"

	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/jobs"
	"github.com/tutti-speech/tutti/worker/internal/handler"
)

// Options says where a worker's data are, and how much it does.
type Options struct {
	// Store is the folder or s3://bucket/prefix that the coordinators use. It is
	// required. S3 is reached through the AWS_ variables of the environment.
	Store string
	// Slots is the number of jobs at a time. The default is one for each processor.
	Slots int
	// CacheBytes bounds the shards and models that are kept in memory. The default is 96 MiB.
	CacheBytes int
	// CorpusRoots are where jobs may read corpora: s3:// prefixes, and at most one folder.
	// By default there are none, and only a corpus that passes through the store can be used.
	CorpusRoots []string
	// Grace is how long running jobs may go on once the context has ended. The default is none.
	Grace time.Duration
	// Log is told of failed jobs and of outages. By default nothing is logged.
	Log *slog.Logger
}

// Run takes jobs until ctx ends, hands back those that do not finish within the
// grace, and returns nil. An error means that the worker could not start, or that the queue was closed.
func Run(ctx context.Context, queue *jobs.Queue, o Options) error {
	transport := queue.Transport(protocol.Current())
	if transport == nil {
		return input.Bad(rpc.ErrNoQueue)
	}
	if o.Slots < 0 || o.CacheBytes < 0 || o.Grace < 0 {
		return input.Badf("a worker's Slots, CacheBytes and Grace cannot be negative")
	}
	log := cmp.Or(o.Log, slog.New(slog.DiscardHandler))
	reader := input.Reader{Warn: func(text string) { log.Warn(text) }}
	node, err := reader.OpenNode(ctx, o.Store, o.CorpusRoots)
	if ctx.Err() != nil {
		err = nil
	}
	if node.Store == nil {
		return err
	}
	defer node.Roots.Close()
	node.Queue = transport
	ctx, stop := rpc.WhileOpen(ctx, transport)
	defer stop()
	err = Serve(ctx, cluster.Worker{
		Node: node, Log: log, Grace: o.Grace,
		Slots: cmp.Or(o.Slots, runtime.GOMAXPROCS(0)), CacheBytes: cmp.Or(o.CacheBytes, 96<<20),
	})
	if errors.Is(context.Cause(ctx), rpc.ErrClosed) {
		return rpc.ErrClosed
	}
	return err
}

// Serve is Run for tutti's own commands. Its argument cannot be made outside this module.
func Serve(ctx context.Context, config cluster.Worker) error {
	return newWorker(config, handler.All()).run(ctx)
}
