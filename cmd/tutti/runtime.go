package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"regexp"
	"runtime"
	"runtime/pprof"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/jobs"
	"github.com/tutti-speech/tutti/pkg/store"
	"github.com/tutti-speech/tutti/worker"
)

// workerFlags say where jobs and objects are, and how much of the work this process does.
type workerFlags struct {
	store, nats    string
	slots, cacheMB int
	quiet          bool
	profile        string
	corpusRoots    []string
	roots          worker.Roots // of corpusRoots, and the command's own corpora on S3
}

func (f *workerFlags) register(cmd *cobra.Command, storeDefault, natsDefault string) {
	flags := cmd.Flags()
	flags.StringVar(&f.store, "store", "", "keep results in this `folder` or s3://bucket/prefix"+storeDefault)
	flags.StringVar(&f.nats, "nats", "", "queue jobs on the NATS server at this `URL`"+natsDefault)
	flags.IntVar(&f.slots, "workers", runtime.GOMAXPROCS(0), "run this `number` of jobs at a time in this process")
	flags.IntVar(&f.cacheMB, "cache-mb", 96, "keep this many `MiB` of shards and models in memory")
	flags.StringArrayVar(&f.corpusRoots, "corpus-root", nil, "a `folder` or s3://bucket/prefix above the corpus, from which workers read it themselves; may be repeated")
	flags.BoolVar(&f.quiet, "quiet", false, "show only warnings and errors")
	flags.StringVar(&f.profile, "profile", "", "write a Go CPU profile to this `file`")
	_ = flags.MarkHidden("profile") // it was just defined
	cmd.PreRun = func(cmd *cobra.Command, _ []string) { running.ctx, running.flags = cmd.Context(), f }
}

func (f *workerFlags) storeOptions() store.Options { return store.Options{} }

// connect opens the store and the queue, and runs f with them.
func (f *workerFlags) connect(ctx context.Context, use func(*store.Store, *jobs.Queue) error) error {
	if f.slots < 0 || f.slots > 4096 || f.cacheMB < 0 || f.cacheMB > 1<<20 {
		return badInput(errors.New("--workers must be from 0 to 4096, and --cache-mb from 0 to 1048576"))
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
	defer f.closeRoots()
	if err := f.openRoots(ctx); err != nil {
		return err
	}
	objects, err := store.Open(ctx, f.store)
	if err != nil {
		return err
	}
	var queue *jobs.Queue
	if f.nats == "" {
		queue, err = jobs.Embed()
	} else {
		queue, err = jobs.Connect(f.nats)
	}
	if err != nil {
		return err
	}
	defer queue.Close()
	return use(objects, queue)
}

func (f *workerFlags) options(log slog.Handler) worker.Options {
	return worker.Options{Slots: f.slots, CacheBytes: f.cacheMB << 20, Log: slog.New(log), Corpus: f.roots}
}

// coordinatorFlags add what a command that hands out jobs needs.
type coordinatorFlags struct {
	workerFlags
	numerics string
	verify   bool
}

func (f *coordinatorFlags) register(cmd *cobra.Command, storeDefault string) {
	f.workerFlags.register(cmd, " (default "+storeDefault+")", " (default: one inside this process)")
	cmd.Flags().StringVar(&f.numerics, "numerics", kernel.Class(), "the numerics `class` of the workers, if not this machine's; needs --workers 0")
	cmd.Flags().BoolVar(&f.verify, "verify", false, "download and check objects on S3 before reusing them, as is always done in a folder")
}

var className = regexp.MustCompile(`^[a-z0-9-]{1,40}$`)

// coordinate runs a coordinator, beside this process's share of the workers.
func (f *coordinatorFlags) coordinate(ctx context.Context, run func(context.Context, coordinator.Environment) error) error {
	if f.slots == 0 && f.nats == "" {
		return badInput(errors.New("--workers 0 leaves all work to others, who need --nats to find it"))
	}
	if f.numerics != kernel.Class() && (f.slots > 0 || !className.MatchString(f.numerics)) {
		return badInput(fmt.Errorf("--numerics takes the class that `tutti version` shows on the workers, and needs --workers 0 unless that is %s", kernel.Class()))
	}
	return f.connect(ctx, func(objects *store.Store, queue *jobs.Queue) error {
		display := progress.New(os.Stderr, f.quiet)
		defer display.Close()
		ctx, cancel := context.WithCancelCause(ctx)
		stopped := make(chan struct{})
		go func() {
			defer close(stopped)
			if f.slots > 0 {
				cancel(worker.Run(ctx, queue, objects, f.options(warnings{display})))
			}
		}()
		defer func() { cancel(nil); <-stopped }()
		return run(ctx, coordinator.Environment{Store: objects, Queue: queue, Class: f.numerics, Display: display, Corpus: f.roots.Folder, Verify: f.verify})
	})
}

// warnings shows the warnings of this process's workers above the progress
// bars. Their errors reach the user through the coordinator.
type warnings struct{ display *progress.Display }

func (warnings) Enabled(_ context.Context, level slog.Level) bool { return level == slog.LevelWarn }
func (w warnings) WithAttrs([]slog.Attr) slog.Handler             { return w }
func (w warnings) WithGroup(string) slog.Handler                  { return w }

func (w warnings) Handle(_ context.Context, record slog.Record) error {
	text := record.Message
	record.Attrs(func(attr slog.Attr) bool {
		text += ": " + attr.Value.String()
		return true
	})
	w.display.Warn("%s", text)
	return nil
}
