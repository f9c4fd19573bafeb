package main

import (
	"cmp"
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/result"
)

type tonesFlags struct {
	coordinatorFlags
	neutral string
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
		RunE:    func(cmd *cobra.Command, args []string) error { return f.tones(cmd, cmp.Or(args...)) },
	}
	f.register(cmd, "a temporary one")
	cmd.Flags().StringVar(&f.Corpus, "train", "", corpusHelp)
	cmd.Flags().StringVar(&f.Test, "test", "", "test the classifier on this `corpus` of other recordings")
	f.registerContexts(cmd)
	cmd.Flags().StringVar(&f.neutral, "neutral", "",
		"the `tone` to leave out of the accuracy on full tones (default: 5 in mandarin, and otherwise none)")
	registerJSON(cmd, "the results")
	require(cmd, "train", "test")
	return cmd
}

func (f *tonesFlags) tones(cmd *cobra.Command, recipeName string) error {
	if f.Test == "" {
		return input.Badf("--test is empty; name a corpus")
	}
	if !cmd.Flags().Changed("neutral") {
		f.neutral = neutralTones[f.Language]
	}
	f.Recipe = recipeName
	in, err := process.reader.Load(cmd.Context(), f.sources(), nil)
	if err != nil {
		return err
	}
	var got *result.ToneTest
	err = f.coordinateAnywhere(cmd.Context(), func(ctx context.Context, env cluster.Coordinator) (err error) {
		got, err = coordinator.Commands(env).TestTones(ctx, in, f.neutral)
		return err
	})
	if err != nil {
		return err
	}
	return answer(got, func(w io.Writer) error { return output.PrintToneTest(w, got) })
}
