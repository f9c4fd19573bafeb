package main

import (
	"context"
	"errors"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/coordinator"
	"github.com/tutti-speech/tutti/internal/output"
)

type tonesFlags struct {
	trainFlags
	contexts contextFlags
	neutral  string
}

// neutralTones are those of the built-in languages.
var neutralTones = map[string]string{"mandarin": "5"}

func tonesCommand() *cobra.Command {
	var f tonesFlags
	cmd := &cobra.Command{
		Use:   "tones [RECIPE] --train CORPUS --test CORPUS (--questions FILE | --language NAME)",
		Short: "Train a tone classifier, and test it",
		Long: `Train a classifier of tones on one corpus, and show how many syllables of another
it gets right: with aligned syllables, with those that it finds itself, and
beside a plain baseline. Either corpus may be one speaker's folder.

The syllables are aligned by phone models that know nothing of tones.`,
		Example: "  tutti tones --language mandarin --train speech --test held-out",
		Args:    cobra.MaximumNArgs(1),
		RunE:    func(cmd *cobra.Command, args []string) error { return f.tones(cmd, strings.Join(args, "")) },
	}
	f.coordinatorFlags.register(cmd, "a temporary one")
	registerSet(cmd, &f.overrides)
	cmd.Flags().StringVar(&f.corpus, "train", "", corpusHelp)
	cmd.Flags().StringVar(&f.test, "test", "", "test the classifier on this `corpus` of other recordings")
	f.contexts.register(cmd)
	cmd.Flags().StringVar(&f.neutral, "neutral", "", "the `tone` to leave out of the accuracy on full tones (default: 5 in mandarin, and otherwise none)")
	registerJSON(cmd, "the results")
	require(cmd, "train", "test")
	return cmd
}

func (f *tonesFlags) tones(cmd *cobra.Command, recipeName string) error {
	if f.test == "" {
		return badInput(errors.New("--test is empty; name a corpus"))
	}
	if !cmd.Flags().Changed("neutral") {
		f.neutral = neutralTones[f.contexts.language]
	}
	input, err := f.load(cmd, recipeName, f.contexts)
	if err != nil {
		return err
	}
	var result *coordinator.ToneTest
	err = f.coordinateAnywhere(cmd.Context(), func(ctx context.Context, env coordinator.Environment) (err error) {
		result, err = coordinator.TestTones(ctx, env, input, f.neutral)
		return err
	})
	if err != nil {
		return err
	}
	warnOfSkipped(result.Skipped, result.Warnings...)
	return answer(result, func(w io.Writer) error { return output.PrintToneTest(w, result) })
}
