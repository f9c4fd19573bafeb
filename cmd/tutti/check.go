package main

import (
	"context"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/coordinator"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/output"
)

type checkFlags struct {
	trainFlags
	contexts contextFlags
}

func checkCommand() *cobra.Command {
	var f checkFlags
	cmd := &cobra.Command{
		Use:   "check [RECIPE] --corpus CORPUS (--questions FILE | --language NAME)",
		Short: "Find every problem in a corpus, and show what it covers",
		Long: `Find every problem in a corpus, each with its file, line and remedy, and show its
coverage by speaker, phone and tone. The exit status is 2 if any file cannot be used.

Training begins with the same check. Give both the same --store, and the audio is
decoded only once.`,
		Example: `  tutti check --corpus speech --questions questions.hed
  tutti check --corpus speech --language thai --lexicon words.dict --store voice/store`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return f.check(cmd, strings.Join(args, "")) },
	}
	f.coordinatorFlags.register(cmd, "a temporary one")
	registerSet(cmd, &f.overrides)
	cmd.Flags().StringVar(&f.corpus, "corpus", "", corpusHelp)
	f.contexts.register(cmd)
	registerJSON(cmd, "the findings")
	require(cmd, "corpus")
	return cmd
}

func (f *checkFlags) check(cmd *cobra.Command, recipeName string) error {
	findings, err := f.examine(cmd, recipeName)
	if err == nil {
		err = answer(findings, func(w io.Writer) error { return output.PrintFindings(w, findings, process.quiet) })
	}
	if err == nil && slices.ContainsFunc(findings.Problems, func(p coordinator.Problem) bool { return p.LeftOut }) {
		return badInput(errors.New("some files cannot be used"))
	}
	return err
}

func (f *checkFlags) examine(cmd *cobra.Command, recipeName string) (findings *coordinator.Findings, err error) {
	input, err := f.load(cmd, recipeName, f.contexts)
	if unusable, ok := errors.AsType[*corpus.UnusableError](err); ok {
		return coordinator.CheckUnusable(unusable.Corpus), nil
	} else if err != nil {
		return nil, err
	}
	err = f.coordinateAnywhere(cmd.Context(), func(ctx context.Context, env coordinator.Environment) (err error) {
		findings, err = coordinator.Check(ctx, env, input)
		return err
	})
	return findings, err
}
