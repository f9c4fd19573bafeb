package main

import (
	"context"
	"fmt"
	"os"
	"strconv"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/pkg/corpus"
	"github.com/tutti-speech/tutti/pkg/score"
	"github.com/tutti-speech/tutti/pkg/voice"
)

func evalCommand() *cobra.Command {
	var f corpusFlags
	var referencePath string
	var asJSON bool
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
			v, err := loadModel(args[0])
			var reference *voice.Voice
			if err == nil && referencePath != "" {
				reference, err = loadModel(referencePath)
			}
			if err != nil {
				return err
			}
			var evaluation *coordinator.Evaluation
			err = f.onCorpus(cmd, args[0], func(ctx context.Context, env coordinator.Environment, input *coordinator.Input) (_ []corpus.Skipped, err error) {
				if evaluation, err = coordinator.Evaluate(ctx, env, input, v, reference); err != nil {
					return nil, err
				}
				return evaluation.Skipped, nil
			})
			if err != nil {
				return err
			}
			if asJSON {
				return printJSON(evaluation)
			}
			return printScores(evaluation)
		},
	}
	f.register(cmd)
	cmd.Flags().StringVar(&referencePath, "reference", "", "time the phones of untimed labels with this `model`")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print the scores as JSON")
	require(cmd, "corpus")
	return cmd
}

func printScores(e *coordinator.Evaluation) error {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "speaker\tutterances\tMCD dB\tF0 RMSE cents\tvoicing error %\tduration RMSE ms")
	number := func(value *float64, decimals int) string {
		if value == nil {
			return "-"
		}
		return strconv.FormatFloat(*value, 'f', decimals, 64)
	}
	row := func(name string, s score.Scores) {
		fmt.Fprintf(table, "%s\t%d\t%s\t%s\t%s\t%s\n", name, s.Utterances, number(s.MCD, 3), number(s.F0RMSE, 1), number(s.VoicingError, 2), number(s.DurationRMSE, 2))
	}
	for _, speaker := range e.Speakers {
		quoted := strconv.Quote(speaker.Name) // keeps control characters off the terminal
		row(quoted[1:len(quoted)-1], speaker.Scores)
	}
	if len(e.Speakers) > 1 {
		row("all", e.Scores)
	}
	fmt.Fprintln(table, output.DescribeReference(e.Reference))
	return table.Flush()
}
