package main

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/store/runs"
)

// coordinatorFlags add what a command that hands out jobs needs.
type coordinatorFlags struct {
	workerFlags
	sourceFlags
	numerics string
	verify   bool
}

func (f *coordinatorFlags) register(cmd *cobra.Command, storeDefault string) {
	f.workerFlags.register(cmd, " (default "+storeDefault+")", " (default: one inside this process)")
	f.registerSet(cmd)
	cmd.Flags().StringVar(&f.numerics, "numerics", kernel.Class(),
		"the numerics `class` of the workers, if not this machine's; needs --workers 0")
	cmd.Flags().BoolVar(&f.verify, "verify", false,
		"download and check objects on S3 before reusing them, as is always done in a folder")
	forClusters(cmd, "nats", "numerics", "verify")
}

var className = regexp.MustCompile(`^[a-z0-9-]{1,40}$`)

type coordination func(context.Context, cluster.Coordinator) error

// coordinate runs a coordinator, beside this process's share of the workers. A
// run with a name is recorded in the store, and holds a lease there.
func (f *coordinatorFlags) coordinate(ctx context.Context, named runs.Run, run coordination) error {
	if f.slots == 0 && f.nats == "" {
		return input.Badf("--workers 0 leaves all work to others, who need --nats to find it")
	}
	if f.numerics != kernel.Class() && (f.slots > 0 || !className.MatchString(f.numerics)) {
		return input.Badf("--numerics takes the class that `tutti version` shows on the workers, "+
			"and needs --workers 0 unless that is %s", kernel.Class())
	}
	return f.connect(ctx, func(c connection) error {
		display, journal := newDisplay(process.quiet), new(runs.Journal)
		process.display = display
		defer func() { display.Close(); process.display = nil }()
		if c.server != nil {
			defer c.server.Coordinator(journal, display)()
			c.server.Ready.Store(true)
		}
		work := func(ctx context.Context) error {
			ctx, cancel := context.WithCancelCause(ctx)
			stopped := make(chan struct{})
			go func() {
				defer close(stopped)
				if f.slots > 0 {
					cancel(f.work(ctx, c, slog.New(warnings{display}), 0))
				}
			}()
			defer func() { cancel(nil); <-stopped }()
			return run(ctx, cluster.Coordinator{
				Node: c.Node, Class: f.numerics, Display: display, Verify: f.verify, Journal: journal,
			})
		}
		if named.Name == "" {
			return work(ctx)
		}
		named.Lease, named.Display, named.Journal = f.join.Timeout, display, journal
		return runs.Hold(ctx, c.Store, named, work)
	})
}

// coordinateAnywhere is coordinate for a short command, whose store may be a temporary one.
func (f *coordinatorFlags) coordinateAnywhere(ctx context.Context, run coordination) (err error) {
	if f.store == "" {
		if f.store, err = os.MkdirTemp("", "tutti-store-"); err != nil {
			return err
		}
		defer os.RemoveAll(f.store)
	}
	return f.coordinate(ctx, runs.Run{}, run)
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

// sources returns what the flags name.
func (f *coordinatorFlags) sources() input.Sources {
	f.Store = f.store
	return f.Sources
}

// besideModel is the default store of a command that takes a model to a corpus.
const besideModel = "the one beside MODEL, or a temporary one"

// coordinateBesideModel is coordinateAnywhere, but prefers the store that made the model, whose features it can reuse.
func (f *coordinatorFlags) coordinateBesideModel(ctx context.Context, run coordination) error {
	beside := filepath.Join(filepath.Dir(model.Path(f.Model)), output.StoreFolder)
	if f.store == "" && input.IsFolder(beside) && output.MakeFolder(beside) == nil {
		f.store = beside
	}
	return f.coordinateAnywhere(ctx, run)
}
