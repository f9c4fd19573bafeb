package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/result"
)

func checkCommand() *cobra.Command {
	var f coordinatorFlags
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
		RunE: func(cmd *cobra.Command, args []string) error {
			f.Recipe = cmp.Or(args...)
			return checkCorpus(cmd.Context(), &f)
		},
	}
	f.register(cmd, "a temporary one")
	f.registerCorpus(cmd)
	f.registerContexts(cmd)
	registerJSON(cmd, "the findings")
	return cmd
}

func checkCorpus(ctx context.Context, f *coordinatorFlags) error {
	var findings *result.Findings
	in, err := process.reader.Load(ctx, f.sources(), nil)
	if unusable, ok := errors.AsType[*corpus.UnusableError](err); ok {
		findings, err = coordinator.Commands(cluster.Coordinator{}).CheckUnusable(unusable.Corpus), nil
	} else if err == nil {
		err = f.coordinateAnywhere(ctx, func(ctx context.Context, env cluster.Coordinator) (err error) {
			findings, err = coordinator.Commands(env).Check(ctx, in)
			return err
		})
	}
	if err == nil {
		err = answer(findings, func(w io.Writer) error { return output.PrintFindings(w, findings, process.quiet) })
	}
	if err == nil && slices.ContainsFunc(findings.Problems, func(p result.Problem) bool { return p.LeftOut }) {
		return input.Badf("some files cannot be used")
	}
	return err
}
