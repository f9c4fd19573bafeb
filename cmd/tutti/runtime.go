package main

import (
	"context"
	"log/slog"
	"os"
	"runtime/pprof"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/limits"
	"github.com/tutti-speech/tutti/internal/observe"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/worker"
)

// workerFlags say where jobs and objects are, and how much of the work this process does.
type workerFlags struct {
	queueFlags
	store           string
	slots, cacheMB  int
	listen, profile string
	corpusRoots     []string
}

// machineSize is the slots and the cache that suit this machine or container.
var machineSize = sync.OnceValues(limits.Apply)

func (f *workerFlags) register(cmd *cobra.Command, storeDefault, natsDefault string) {
	registerStore(cmd, &f.store, "keep results in this `folder` or s3://bucket/prefix"+storeDefault)
	f.queueFlags.register(cmd, "queue jobs on the NATS server at this `URL`"+natsDefault)
	flags := cmd.Flags()
	slots, cacheMB := machineSize()
	flags.IntVar(&f.slots, "workers", slots, "run this `number` of jobs at a time in this process")
	flags.IntVar(&f.cacheMB, "cache-mb", cacheMB, "keep this many `MiB` of shards and models in memory")
	flags.StringArrayVar(&f.corpusRoots, "corpus-root", nil,
		"a `folder` or s3://bucket/prefix above the corpus, from which workers read it themselves; may be repeated")
	flags.DurationVar(&f.join.Timeout, "job-timeout", defaultTimeout,
		"take a worker or a coordinator for dead after this `duration` of silence")
	flags.StringVar(&f.listen, "listen", "",
		"serve /metrics, /healthz and /readyz at this `address`, such as 127.0.0.1:9090")
	flags.StringVar(&f.profile, "profile", "", "write a Go CPU profile to this `file`")
	_ = flags.MarkHidden("profile") // it was just defined
	forClusters(cmd, "cache-mb", "corpus-root", "job-timeout", "listen")
}

// connection is all that a process has opened for its jobs.
type connection struct {
	cluster.Node
	server *observe.Server // nil unless it listens
}

// connect opens the store and the queue, and calls use with them.
func (f *workerFlags) connect(ctx context.Context, use func(connection) error) (err error) {
	if f.slots < 0 || f.slots > 4096 || f.cacheMB < 0 || f.cacheMB > 1<<20 {
		return input.Badf("--workers must be from 0 to 4096, and --cache-mb from 0 to 1048576")
	}
	if f.join.Timeout < time.Second/2 || f.join.Timeout > 5*time.Minute {
		return input.Badf("--job-timeout must be from 500ms to 5m")
	}
	if f.profile != "" {
		file, err := os.Create(f.profile)
		if err != nil {
			return input.Bad(err)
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
			return input.Badf("--listen needs a free address, such as 127.0.0.1:9090: %w", err)
		}
		defer c.server.Close()
		if !process.quiet {
			newLog(slog.LevelInfo).Info("serving metrics and health", "address", c.server.Address)
		}
	}
	if c.Node, err = process.reader.OpenNode(ctx, f.store, f.corpusRoots); err != nil {
		return err
	}
	defer c.Roots.Close()
	queue, err := f.open(ctx)
	if err != nil {
		return err
	}
	defer queue.Close()
	c.Queue = queue.Transport(protocol.Current())
	return use(c)
}

// work runs this process's slots until ctx ends.
func (f *workerFlags) work(ctx context.Context, c connection, log *slog.Logger, grace time.Duration) error {
	config := cluster.Worker{
		Node: c.Node, Slots: f.slots, CacheBytes: f.cacheMB << 20, Log: log, Version: version(), Grace: grace,
	}
	if c.server != nil {
		config.Metrics, config.Ready = c.server.Metrics, c.server.Ready.Store
	}
	return worker.Serve(ctx, config)
}
