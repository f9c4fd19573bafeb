package coordinator

import (
	"context"
	"time"

	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/clustering"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/evaluation"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/result"
)

// Sweep trains the points of a sweep at the same time, or only scores those whose
// voices exist, and has it save each. It returns an error only for what stops them all.
func (c commands) Sweep(ctx context.Context, sweep *output.Sweep) error {
	variants := make([]engine.Variant, len(sweep.Points))
	for i, point := range sweep.Points {
		variants[i].Name = point.Name
		variants[i].Walk = func(r *engine.Run) (note string, err error) {
			if point.Err != nil {
				return "", point.Err
			}
			start := time.Now()
			made, err := makeVariant(r, point)
			if err != nil {
				return "", err
			}
			c.finish(made, time.Since(start))
			return clustering.LeafCounts(made.Voice.Model), r.Task().Local(func() error { return sweep.Save(point, made) })
		}
	}
	start := time.Now()
	jobs, cpu, err := engine.Sweep(ctx, c.env, variants)
	sweep.Cost = result.Cost{Jobs: result.JobCounts(jobs), CPUSeconds: cpu.Seconds()}
	sweep.Cost.WallSeconds = time.Since(start).Seconds()
	for i, v := range variants {
		sweep.Points[i].Err = v.Err
	}
	return err
}

func makeVariant(r *engine.Run, point *output.Point) (*result.Training, error) {
	if point.Voice != nil {
		return scoreExisting(r, point.Input, point.Voice)
	}
	in, err := point.Input.ForTraining()
	if err != nil {
		return nil, err
	}
	in.FewWarnings = true
	return makeVoice(r, in, train)
}

func scoreExisting(r *engine.Run, in *input.Input, v *model.Voice) (*result.Training, error) {
	scored, err := evaluation.Run(r, in, v)
	if err != nil {
		return nil, err
	}
	made := &result.Training{Voice: v, Trace: &r.Trace}
	made.Samples, err = scored.Speech.Samples(r.Task(), true)
	made.Summary = result.Summary{
		Test: scored.Evaluation, Trees: summariseTrees(v.Model, clustering.Trees{}), Warnings: r.Warnings,
	}
	return made, err
}
