package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/coordinator"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/score"
	"github.com/tutti-speech/tutti/internal/store/registry"
)

var errHeldBack = errors.New("is held back")

func (f *trainFlags) registerPublish(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.publish, "publish", "", "keep the result in the store as a version of this `voice`, and as its latest unless it scores worse; needs --test")
}

func (f *trainFlags) publishResult(ctx context.Context, env coordinator.Environment, input *coordinator.Input, result *coordinator.Result) error {
	candidate, err := output.Candidate(f.out, result, &input.Recipe)
	if err != nil {
		return err
	}
	candidate.Score = func(ctx context.Context, data []byte) (scores score.Scores, incomparable string, err error) {
		latest, err := model.Decode(data)
		if err != nil {
			return scores, err.Error(), nil
		} else if latest.Analysis != result.Voice.Analysis {
			return scores, "their analysis settings differ", nil
		}
		stage := env.Display.Begin("scores of the latest version", 0)
		env.Display = newDisplay(true)
		before := env.Journal.JobsRun.Load()
		evaluation, err := coordinator.Evaluate(ctx, env, input.Test, latest)
		if errors.As(err, new(coordinator.InputError)) {
			return scores, err.Error(), nil
		} else if err != nil {
			return scores, "", err
		}
		stage.Done(fmt.Sprintf("MCD %.3f dB", *evaluation.MCD), env.Journal.JobsRun.Load() == before)
		return evaluation.Scores, "", nil
	}
	outcome, err := registry.Publish(ctx, env.Store, f.publish, candidate)
	if err != nil {
		return fmt.Errorf("publishing %s: %w", f.publish, err)
	}
	if result.Summary.Published = &outcome; outcome.Verdict == registry.RolledBack {
		env.Display.Warn("%s", describePublished(&outcome))
	}
	return output.WriteSummary(f.out, &result.Summary)
}

func describePublished(o *registry.Outcome) string {
	version := fmt.Sprint(o.Voice, "@", o.Version)
	switch o.Verdict {
	case registry.Moved:
		return version + " is now the latest."
	case registry.Unchanged:
		return "The model is " + version + ", which is the latest already."
	case registry.RolledBack:
		return fmt.Sprintf("The model is %s, which was rolled back; the latest stays %d.", version, o.Latest)
	}
	return fmt.Sprintf("The model is %s; the latest stays %d.", version, o.Latest)
}

func heldBack(o *registry.Outcome) error {
	if o == nil || o.Verdict != registry.Held {
		return nil
	}
	return fmt.Errorf("%s@%d %w: %s; check what has changed in the corpus, or accept it with `tutti rollback %[1]s@%[2]d`", o.Voice, o.Version, errHeldBack, o.Reason)
}
