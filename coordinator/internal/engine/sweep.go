package engine

import (
	"cmp"
	"context"
	"io"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/cputime"
	"github.com/tutti-speech/tutti/internal/progress"
)

// maxVariants bounds the variants under way at a time, and so the results in memory.
const maxVariants = 32

// Variant is one run of a sweep.
type Variant struct {
	Name string
	// Walk returns a note for the display.
	Walk func(*Run) (note string, err error)
	// Err is why the variant failed.
	Err error

	run   *Run
	ended bool
}

// Sweep walks variants at the same time, and runs once what they have in common. It
// returns their jobs and CPU time, and an error only for what stops them all.
func Sweep(ctx context.Context, env cluster.Coordinator, variants []Variant) (Counts, time.Duration, error) {
	startCPU := cputime.Process()
	env.Display.Plan(len(variants), float64(len(variants)))
	silent := progress.New(io.Discard, true)
	defer silent.Close()
	for i := range variants {
		variants[i].run = newRun(silent)
	}
	// A lost object stops all variants for one repair, or each would delete what another has just made again.
	err := withRepairs(ctx, env, func(ctx context.Context, e *engine) error {
		e.janitor.allowOverlap()
		group, ctx := errgroup.WithContext(ctx)
		group.SetLimit(maxVariants)
		for i := range variants {
			if v := &variants[i]; !v.ended && ctx.Err() == nil {
				group.Go(func() error { return v.walk(ctx, e) })
			}
		}
		return group.Wait()
	})
	var jobs Counts
	cpu := cputime.Process() - startCPU
	for _, v := range variants {
		own, _ := v.run.Total()
		jobs.add(own)
		cpu += v.run.remoteCPU
	}
	return jobs, cpu, cmp.Or(err, context.Cause(ctx))
}

func (v *Variant) walk(ctx context.Context, e *engine) error {
	if v.run.variant == nil {
		v.run.variant = e.Display.Begin(v.Name, 1)
	}
	note, err := v.Walk(v.run.begin(ctx, e))
	if err != nil && (ctx.Err() != nil || isLost(err)) {
		return err
	}
	v.ended, v.Err = true, err
	if err != nil {
		note = "failed"
	}
	jobs, _ := v.run.Total()
	v.run.variant.Done(note, jobs.Run == 0)
	return nil
}
