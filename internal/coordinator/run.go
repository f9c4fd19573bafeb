package coordinator

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/tutti-speech/tutti/internal/cputime"
	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/trace"
)

// run is the making of one voice, through all the walks that it takes.
type run struct {
	*coordinator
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

func newRun(display *progress.Display, beside bool) *run {
	return &run{display: display, beside: beside, trace: trace.New(), warnings: []string{}}
}

// execute is walkWithRepairs for a command with one run.
func execute(ctx context.Context, env Environment, walk func(context.Context, *run) error) (*run, error) {
	start, startCPU := time.Now(), cputime.Process()
	r := newRun(env.Display, false)
	err := walkWithRepairs(ctx, env, func(ctx context.Context, c *coordinator) error {
		r.coordinator = c
		return walk(withStrand(ctx, nil), r)
	})
	r.trace.Wall, r.trace.ProcessCPU = time.Since(start), cputime.Process()-startCPU
	return r, err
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
