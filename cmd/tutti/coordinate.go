package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"regexp"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/coordinator"
	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/store/runs"
)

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
	forClusters(cmd, "nats", "numerics", "verify")
}

var className = regexp.MustCompile(`^[a-z0-9-]{1,40}$`)

// coordinate runs a coordinator, beside this process's share of the workers. A
// run with a name is recorded in the store, and holds a lease there.
func (f *coordinatorFlags) coordinate(ctx context.Context, named runs.Run, run func(context.Context, coordinator.Environment) error) error {
	if f.slots == 0 && f.nats == "" {
		return badInput(errors.New("--workers 0 leaves all work to others, who need --nats to find it"))
	}
	if f.numerics != kernel.Class() && (f.slots > 0 || !className.MatchString(f.numerics)) {
		return badInput(fmt.Errorf("--numerics takes the class that `tutti version` shows on the workers, and needs --workers 0 unless that is %s", kernel.Class()))
	}
	return f.connect(func(c connection) error {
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
			return run(ctx, coordinator.Environment{Store: c.store, Queue: c.queue.Transport(protocol.Current()), Class: f.numerics, Display: display, Corpus: c.roots.Folder, Verify: f.verify, Journal: journal})
		}
		if named.Name == "" {
			return work(ctx)
		}
		named.Lease, named.Display, named.Journal = f.join.Timeout, display, journal
		return runs.Hold(ctx, c.store, named, work)
	})
}

// coordinateAnywhere is coordinate for a short command, whose store may be a temporary one.
func (f *coordinatorFlags) coordinateAnywhere(ctx context.Context, run func(context.Context, coordinator.Environment) error) (err error) {
	if f.store == "" {
		if f.store, err = os.MkdirTemp("", "tutti-store-"); err != nil {
			return err
		}
		defer os.RemoveAll(f.store)
	}
	return f.coordinate(ctx, runs.Run{}, run)
}

// runName names a run after what it is to do, so that the same command finds the same lease.
func runName(command string, what ...any) string {
	text, _ := json.Marshal(what) // of settings and paths
	return fmt.Sprintf("%s-%.8s", command, store.Sum(text))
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
