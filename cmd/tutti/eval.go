package main

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/coordinator"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/output"
)

func evalCommand() *cobra.Command {
	var f corpusFlags
	var referencePath string
	var words moreWords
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
			v, err := words.load(args[0], f.store)
			var reference *model.Voice
			if err == nil && referencePath != "" {
				reference, err = words.load(referencePath, f.store)
			}
			if err != nil {
				return err
			}
			var evaluation *coordinator.Evaluation
			err = f.onCorpus(cmd, args[0], v, func(ctx context.Context, env coordinator.Environment, input *coordinator.Input) (_ []corpus.Skipped, err error) {
				input.Reference = reference
				if evaluation, err = coordinator.Evaluate(ctx, env, input, v); err != nil {
					return nil, err
				}
				return evaluation.Skipped, nil
			})
			if err != nil {
				return err
			}
			return answer(evaluation, func(w io.Writer) error { return output.PrintScores(w, evaluation) })
		},
	}
	f.register(cmd)
	words.register(cmd)
	registerReference(cmd, &referencePath)
	registerJSON(cmd, "the scores")
	require(cmd, "corpus")
	return cmd
}
