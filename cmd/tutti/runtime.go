package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"runtime/pprof"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/limits"
	"github.com/tutti-speech/tutti/internal/observe"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/worker"
	"github.com/tutti-speech/tutti/jobs"
)

// workerFlags say where jobs and objects are, and how much of the work this process does.
type workerFlags struct {
	queueFlags
	store           string
	slots, cacheMB  int
	listen, profile string
	corpusRoots     []string
}

// fitting is the slots and the cache that suit this machine or container.
var fitting = sync.OnceValues(limits.Apply)

func (f *workerFlags) register(cmd *cobra.Command, storeDefault, natsDefault string) {
	registerStore(cmd, &f.store, "keep results in this `folder` or s3://bucket/prefix"+storeDefault)
	f.queueFlags.register(cmd, "queue jobs on the NATS server at this `URL`"+natsDefault)
	flags := cmd.Flags()
	slots, cacheMB := fitting()
	flags.IntVar(&f.slots, "workers", slots, "run this `number` of jobs at a time in this process")
	flags.IntVar(&f.cacheMB, "cache-mb", cacheMB, "keep this many `MiB` of shards and models in memory")
	flags.StringArrayVar(&f.corpusRoots, "corpus-root", nil, "a `folder` or s3://bucket/prefix above the corpus, from which workers read it themselves; may be repeated")
	flags.DurationVar(&f.join.Timeout, "job-timeout", defaultTimeout, "take a worker or a coordinator for dead after this `duration` of silence")
	flags.StringVar(&f.listen, "listen", "", "serve /metrics, /healthz and /readyz at this `address`, such as 127.0.0.1:9090")
	flags.StringVar(&f.profile, "profile", "", "write a Go CPU profile to this `file`")
	_ = flags.MarkHidden("profile") // it was just defined
	forClusters(cmd, "cache-mb", "corpus-root", "job-timeout", "listen")
}

// connection is all that a process has opened for its jobs.
type connection struct {
	store  *store.Store
	queue  *jobs.Queue
	roots  worker.Roots
	server *observe.Server // nil unless it listens
}

// connect opens the store and the queue, and calls use with them.
func (f *workerFlags) connect(use func(connection) error) (err error) {
	if f.slots < 0 || f.slots > 4096 || f.cacheMB < 0 || f.cacheMB > 1<<20 {
		return badInput(errors.New("--workers must be from 0 to 4096, and --cache-mb from 0 to 1048576"))
	}
	if f.join.Timeout < time.Second/2 || f.join.Timeout > 5*time.Minute {
		return badInput(errors.New("--job-timeout must be from 500ms to 5m"))
	}
	if f.profile != "" {
		file, err := os.Create(f.profile)
		if err != nil {
			return badInput(err)
		}
		defer file.Close()
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	var c connection
	if f.listen != "" {
		if c.server, err = observe.Listen(f.listen); err != nil {
			return badInput(fmt.Errorf("--listen needs a free address, such as 127.0.0.1:9090: %w", err))
		}
		defer c.server.Close()
		if !process.quiet {
			newLog(slog.LevelInfo).Info("serving metrics and health", "address", c.server.Address)
		}
	}
	if c.roots, err = openRoots(f.corpusRoots); c.roots.Folder != nil {
		defer c.roots.Folder.Close()
	}
	if err != nil {
		return err
	}
	if c.store, err = openStore(f.store, false); err != nil {
		return err
	}
	if c.queue, err = f.open(); err != nil {
		return err
	}
	defer c.queue.Close()
	return use(c)
}

// work runs this process's slots until ctx ends.
func (f *workerFlags) work(ctx context.Context, c connection, log *slog.Logger, grace time.Duration) error {
	options := worker.Options{Slots: f.slots, CacheBytes: f.cacheMB << 20, Log: log, Corpus: c.roots, Version: version(), Grace: grace}
	if c.server != nil {
		options.Metrics, options.Ready = c.server.Metrics, c.server.Ready.Store
	}
	return worker.Run(ctx, c.queue.Transport(protocol.Current()), c.store, options)
}
