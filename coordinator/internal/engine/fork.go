package engine

import (
	"cmp"
	"io"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tutti-speech/tutti/internal/progress"
)

// maxForks bounds the runs that one stage has under way at a time.
const maxForks = 16

// Fork walks n runs side by side as the body of a stage. Each has its own stages, warnings
// and trace, and the stage accounts for them all.
func Fork(t *Task, n int, walk func(r *Run, i int) error) error {
	t.scope.janitor.allowOverlap()
	silent := progress.New(io.Discard, true)
	defer silent.Close()
	forks, errs := make([]*Run, n), make([]error, n)
	// A failure cancels no other run, as another variant of a sweep may be waiting for that one's stage.
	var group errgroup.Group
	group.SetLimit(maxForks)
	for i := range forks {
		forks[i] = newRun(silent)
		forks[i].variant = cmp.Or(t.run.variant, t.scope.progress) // a sweep shows no stages
		group.Go(func() error {
			start := time.Now()
			errs[i] = walk(forks[i].begin(t.ctx, t.scope.engine), i)
			forks[i].Trace.Wall = time.Since(start)
			return nil
		})
	}
	_ = group.Wait() // errs has the errors
	for _, fork := range forks {
		jobs, cpu := fork.Total()
		t.scope.jobs.add(jobs)
		t.scope.ownCPU += cpu - fork.remoteCPU
		t.scope.remoteCPU += fork.remoteCPU
		t.run.remoteCPU += fork.remoteCPU
		for _, warning := range fork.Warnings {
			t.Warn("%s", warning)
		}
	}
	if i := slices.IndexFunc(errs, isLost); i >= 0 {
		return errs[i]
	}
	return cmp.Or(errs...)
}
