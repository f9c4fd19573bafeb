package main

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/result"
)

func evalCommand() *cobra.Command {
	var f coordinatorFlags
	cmd := &cobra.Command{
		Use:   "eval MODEL --corpus CORPUS",
		Short: "Score a voice against recordings",
		Long: `Score a voice against recordings that it was not trained on: mel-cepstral
distortion, F0 error, voicing error and phone duration error.

Phones without times in their labels are timed by monophones trained on the
corpus alone, so that every model is scored on the same frames. With only a few
sentences, give all the models that you compare one --reference instead.`,
		Example: "  tutti eval voice/model.tutti --corpus held-out",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			f.Model = args[0]
			in, v, err := process.reader.LoadForScoring(cmd.Context(), f.sources())
			if err != nil {
				return err
			}
			var scores *result.Evaluation
			err = f.coordinateBesideModel(cmd.Context(), func(ctx context.Context, env cluster.Coordinator) (err error) {
				scores, err = coordinator.Commands(env).Evaluate(ctx, in, v)
				return err
			})
			if err != nil {
				return err
			}
			return answer(scores, func(w io.Writer) error { return output.PrintScores(w, scores) })
		},
	}
	f.register(cmd, besideModel)
	f.registerCorpus(cmd)
	f.registerLexicon(cmd)
	f.registerReference(cmd)
	registerJSON(cmd, "the scores")
	return cmd
}
