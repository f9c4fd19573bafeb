package coordinator

import (
	"context"
	"errors"
	"fmt"

	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/score"
	"github.com/tutti-speech/tutti/internal/store/registry"
)

// TrainInto is Train, and then writes the voice and publishes it if that is asked for.
func (c commands) TrainInto(
	ctx context.Context, in *input.Input, base *model.Voice, to output.Destination,
) (*result.Summary, error) {
	made, err := c.Train(ctx, in, base)
	if err != nil {
		return nil, err
	}
	made.Summary.Synthetic = to.Synthetic
	output.WarnOfStaleVoices(to.Dir, &made.Summary, c.env.Display.Warn)
	if err := output.Write(to.Dir, output.Title(to.Dir), made, &in.Recipe); err != nil || to.Publish == "" {
		return &made.Summary, err
	}
	candidate, err := output.Candidate(to.Dir, made, &in.Recipe)
	if err != nil {
		return nil, err
	}
	candidate.Score = func(ctx context.Context, latest []byte) (score.Scores, string, error) {
		return c.scoreLatest(ctx, latest, made.Voice, in.Test)
	}
	outcome, err := registry.Publish(ctx, c.env.Store, to.Publish, candidate)
	if err != nil {
		return nil, fmt.Errorf("publishing %s: %w", to.Publish, err)
	}
	made.Summary.Published = &outcome
	if outcome.Verdict == registry.RolledBack {
		c.env.Display.Warn("%s", output.DescribePublished(&outcome))
	}
	return &made.Summary, output.WriteSummary(to.Dir, &made.Summary)
}

// scoreLatest scores a voice's latest version on the test corpus of a new one, or says why it cannot.
func (c commands) scoreLatest(
	ctx context.Context, data []byte, candidate *model.Voice, test *input.Input,
) (scores score.Scores, incomparable string, err error) {
	latest, err := model.Decode(data)
	if err != nil {
		return scores, err.Error(), nil
	} else if latest.Analysis != candidate.Analysis {
		return scores, "their analysis settings differ", nil
	}
	stage := c.env.Display.Begin("scores of the latest version", 0)
	c.env.Display = c.env.Display.Quiet()
	before := c.env.Journal.JobsRun.Load()
	evaluation, err := c.Evaluate(ctx, test, latest)
	if errors.Is(err, input.ErrBad) {
		return scores, err.Error(), nil
	} else if err != nil {
		return scores, "", err
	}
	stage.Done(fmt.Sprintf("MCD %.3f dB", *evaluation.MCD), c.env.Journal.JobsRun.Load() == before)
	return evaluation.Scores, "", nil
}
