package coordinator

import (
	"cmp"
	"context"
	"errors"
	"io"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tutti-speech/tutti/internal/cputime"
	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/store"
)

// mostVariants bounds the variants under way at a time, and so the models in memory.
const mostVariants = 32

// Variant is one voice of a sweep.
type Variant struct {
	Name  string
	Input *Input
	// Use is given the voice as soon as it is trained, beside the other variants' work.
	Use func(*Result) error
	// Err is why the variant failed. One that has it from the start is left alone.
	Err error

	run      *run
	progress *progress.Stage
	ended    bool
}

// Cost is what a whole sweep took.
type Cost struct {
	Jobs        JobCounts `json:"jobs"`
	CPUSeconds  float64   `json:"cpu_seconds"`
	WallSeconds float64   `json:"wall_seconds"`
}

// Sweep trains variants at the same time, and runs once what they have in common.
// It returns an error only for what stops them all.
func Sweep(ctx context.Context, env Environment, variants []*Variant) (cost Cost, err error) {
	start, startCPU := time.Now(), cputime.Process()
	env.Display.Plan(len(variants), float64(len(variants)))
	silent := progress.New(io.Discard, true)
	defer silent.Close()
	for _, v := range variants {
		v.run = newRun(silent, true)
	}
	// A lost object stops all variants for one repair, or each would delete what another has just made again.
	err = walkWithRepairs(ctx, env, func(ctx context.Context, c *coordinator) error {
		c.janitor.deleted = map[store.Hash]bool{}
		group, ctx := errgroup.WithContext(ctx)
		group.SetLimit(mostVariants)
		for _, v := range variants {
			if !v.ended && ctx.Err() == nil {
				v.run.coordinator = c
				group.Go(func() error { return v.walk(withStrand(ctx, nil)) })
			}
		}
		return group.Wait()
	})
	cpu := cputime.Process() - startCPU
	for _, v := range variants {
		cost.Jobs.add(totalJobs(v.run.stages))
		for _, node := range v.run.trace.Nodes {
			if node.Remote {
				cpu += node.CPU
			}
		}
	}
	cost.CPUSeconds, cost.WallSeconds = cpu.Seconds(), time.Since(start).Seconds()
	return cost, cmp.Or(err, context.Cause(ctx))
}

func (v *Variant) walk(ctx context.Context) error {
	if v.progress == nil {
		v.progress = v.run.Display.Begin(v.Name, 1)
	}
	note, err := "", v.Err
	if err == nil {
		note, err = v.train(ctx)
	}
	if err != nil && (ctx.Err() != nil || errors.As(err, new(*store.LostError))) {
		return err
	}
	if v.ended, v.Err = true, err; err != nil {
		note = "failed"
	}
	v.progress.Done(note, totalJobs(v.run.stages).Run == 0)
	return nil
}

func (v *Variant) train(ctx context.Context) (note string, err error) {
	input, err := v.Input.forTraining()
	if err != nil {
		return "", InputError{err}
	}
	plan := trainingPlan(input)
	v.progress.Expect(len(plan))
	for i, s := range plan {
		plan[i].do = func(t *training, ctx context.Context) (finding, error) {
			defer v.progress.Advance(1)
			return s.do(t, ctx)
		}
	}
	start := time.Now()
	result, err := v.run.makeVoice(ctx, input, plan)
	if err != nil {
		return "", err
	}
	result.Trace.Wall = time.Since(start)
	result.Summary.WallSeconds = result.Trace.Wall.Seconds()
	return leafCounts(result.Voice.Model), v.run.processors.hold(ctx, func() error { return v.Use(result) })
}
