package formats

import (
	"context"
	"io"
	"log/slog"
	"testing"
	"time"

	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/score"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/store/registry"
	"github.com/tutti-speech/tutti/internal/store/runs"
	"github.com/tutti-speech/tutti/internal/testkit/local"
	"github.com/tutti-speech/tutti/internal/text/question"
)

const (
	voiceName = "tiny"
	outFolder = "out"
)

// enterCorpus moves the test into a folder with the tiny corpus, so that the paths that a run records are relative.
func enterCorpus(t *testing.T) {
	t.Helper()
	t.Chdir(tinyCorpus(t).writeTo(t, t.TempDir()))
}

func tinyRecipe() recipe.Recipe {
	r := recipe.Default()
	r.Analysis.Order = 4
	r.Training.InitialPasses, r.Training.MonophonePasses, r.Training.Rounds, r.Training.TiedPasses = 1, 1, 1, 1
	r.Clustering.Method, r.SAT.Rounds, r.SAT.Passes, r.Adapt.Rounds = "pooled", 0, 1, 1
	r.Latent.InducingPoints, r.Latent.Iterations = 3, 2
	r.GPR.Stride, r.GPR.BlockPoints, r.GPR.InducingPoints, r.GPR.KernelSteps = 8, 32, 4, 2
	return r
}

// transcribed returns the input for a folder of the tiny corpus.
func transcribed(t *testing.T, dir string, settings recipe.Recipe) *input.Input {
	t.Helper()
	found, err := corpus.Scan(dir, corpus.Transcripts)
	check(t, err)
	return &input.Input{Recipe: settings, Corpus: found, Language: tinyLanguage(t)}
}

// labelled is transcribed for a folder with labels.
func labelled(t *testing.T, dir string, settings recipe.Recipe) *input.Input {
	t.Helper()
	found, err := corpus.Scan(dir, corpus.Labels)
	check(t, err)
	questions, err := question.Parse("tiny.hed", tinyQuestions)
	check(t, err)
	return &input.Input{Recipe: settings, Corpus: found, Questions: questions}
}

// record runs work as a run that the store remembers.
func record(
	t *testing.T,
	env cluster.Coordinator,
	run runs.Run,
	work func(context.Context, cluster.Coordinator) error,
) error {
	env.Display, env.Journal = progress.New(io.Discard, true), new(runs.Journal)
	defer env.Display.Close()
	run.Lease, run.Display, run.Journal = time.Minute, env.Display, env.Journal
	return runs.Hold(t.Context(), env.Store, run, func(ctx context.Context) error { return work(ctx, env) })
}

// publish does what `tutti train --publish` does, but takes each version to be as good as the last.
func publish(t *testing.T, env cluster.Coordinator, settings recipe.Recipe) (outcome registry.Outcome) {
	t.Helper()
	in := labelled(t, "labelled", settings)
	in.Test = labelled(t, "test", settings)
	check(
		t,
		record(
			t,
			env,
			runs.Run{Name: voiceName, Command: "train", Voice: voiceName},
			func(ctx context.Context, env cluster.Coordinator) error {
				result, err := coordinator.Commands(env).Train(ctx, in, nil)
				if err != nil {
					return err
				}
				result.Summary.Synthetic, result.Samples = true, nil // their audio would fill the report
				if err := output.Write(outFolder, voiceName, result, &settings); err != nil {
					return err
				}
				candidate, err := output.Candidate(outFolder, result, &settings)
				if err != nil {
					return err
				}
				candidate.Score = func(context.Context, []byte) (score.Scores, string, error) { return candidate.Scores, "", nil }
				outcome, err = registry.Publish(ctx, env.Store, voiceName, candidate)
				return err
			},
		),
	)
	return outcome
}

// startWorker returns an environment with one worker, which stops with the test.
func startWorker(t *testing.T, s *store.Store, log slog.Handler) cluster.Coordinator {
	env, _ := local.Start(t, s, 1, cluster.Worker{Slots: 1, CacheBytes: 1 << 26, Log: slog.New(log)})
	return env
}
