package coordinator

import (
	"context"
	"time"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/adaptation"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/baumwelch"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/evaluation"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/recognition"
	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/result"
)

// commands has a method for each of tutti's commands that hands out jobs. A
// function that one is given is called again if the store needs repair.
type commands struct{ env cluster.Coordinator }

// Commands is for tutti's own commands. Its argument cannot be made outside this module.
func Commands(env cluster.Coordinator) commands { return commands{env} } //nolint:revive // so that it is no promise

// execute is engine.Execute for a walk that has a result.
func execute[T any](
	ctx context.Context, c commands, walk func(*engine.Run) (T, error),
) (value T, r *engine.Run, err error) {
	r, err = engine.Execute(ctx, c.env, func(r *engine.Run) (err error) {
		value, err = walk(r)
		return err
	})
	return value, r, err
}

// Train trains a voice or, unless base is nil, adapts that one to each speaker.
func (c commands) Train(ctx context.Context, in *input.Input, base *model.Voice) (_ *result.Training, err error) {
	follow := train
	if base == nil {
		in, err = in.ForTraining()
	} else {
		follow = adapt
		in, err = in.ForAdaptation(base)
	}
	if err != nil {
		return nil, err
	}
	in.FewWarnings = base == nil
	made, r, err := execute(ctx, c, func(r *engine.Run) (*result.Training, error) {
		if base != nil && len(in.Corpus.Speakers) > 1 {
			return makeVoices(r, in, base)
		}
		return makeVoice(r, in, follow)
	})
	if err != nil {
		return nil, err
	}
	c.finish(made, r.Trace.Wall)
	return made, nil
}

// finish adds to the summaries what is known only when a run has ended.
func (c commands) finish(made *result.Training, wall time.Duration) {
	made.Trace.Wall = wall
	made.Summary.Numerics, made.Summary.WallSeconds = c.env.Class, wall.Seconds()
	for _, adapted := range made.Adapted {
		c.finish(adapted, adapted.Trace.Wall)
	}
}

// Evaluate scores a voice.
func (c commands) Evaluate(ctx context.Context, in *input.Input, v *model.Voice) (*result.Evaluation, error) {
	scored, _, err := execute(ctx, c, func(r *engine.Run) (evaluation.Scored, error) { return evaluation.Run(r, in, v) })
	return scored.Evaluation, err
}

// Check reads a whole corpus by the jobs with which training begins.
func (c commands) Check(ctx context.Context, in *input.Input) (*result.Findings, error) {
	in, err := in.ForTraining()
	if err != nil {
		return nil, err
	}
	d, r, err := execute(ctx, c, func(r *engine.Run) (d dataset.Dataset, err error) {
		err = r.Follow(func() {
			d = dataset.Read(r, in, func(t *engine.Task, d dataset.Dataset) error {
				d.WarnOfGaps(t)
				return nil
			})
		})
		return d, err
	})
	if err != nil {
		return nil, err
	}
	findings := d.Findings()
	findings.Jobs, findings.CPUSeconds, findings.Warnings = costOf(r)
	return findings, nil
}

// CheckUnusable is Check for a corpus of which the scan left nothing. It needs no cluster.
func (commands) CheckUnusable(c *corpus.Corpus) *result.Findings {
	return (&dataset.Dataset{Input: &input.Input{Corpus: c}}).Findings()
}

// Align passes a corpus to use with the times of its states or, if asked, with its
// features instead.
func (c commands) Align(
	ctx context.Context, in *input.Input, v *model.Voice, features bool, use func(result.Recordings) error,
) (result.Alignment, error) {
	done, _, err := execute(ctx, c, func(r *engine.Run) (result.Alignment, error) {
		var speech dataset.Speech
		err := r.Follow(func() {
			var m baumwelch.Model
			speech, m = baumwelch.Start(r, in.ForVoice(v), v.Model)
			if !features || v.Language != nil { // the labels of a transcript depend on what was said
				speech = adaptation.Align(r, speech, m)
			}
		})
		if err != nil {
			return result.Alignment{}, speech.Explain(err)
		}
		done := result.Alignment{Skipped: speech.Skipped(), Doubtful: speech.Doubtful}
		return done, use(speech.Recordings(r.Task(), features))
	})
	return done, err
}

// Recognize decodes every recording that can be read, and passes each to use.
func (c commands) Recognize(
	ctx context.Context, in *input.Input, v *model.Voice, use func(result.Decoded) error,
) (*result.Recognition, error) {
	if v.Recogniser == nil {
		return nil, input.Badf("the model has no phone recogniser; train it again")
	}
	found, r, err := execute(ctx, c, func(r *engine.Run) (*result.Recognition, error) {
		return recognition.Run(r, in.ForVoice(v), use)
	})
	if err != nil {
		return nil, err
	}
	found.Jobs, found.CPUSeconds, found.Warnings = costOf(r)
	return found, nil
}
