package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/listening"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/score"
)

type sweepFlags struct {
	trainFlags
	listen listeningFlags
	vary   []string
	rankBy string
}

func measureKeys() (keys []string) {
	for _, m := range score.Measures() {
		keys = append(keys, m.Key)
	}
	return keys
}

func registerRankBy(cmd *cobra.Command, key *string) {
	cmd.Flags().StringVar(key, "rank-by", output.DefaultRank,
		"the `score` that orders the voices: "+strings.Join(measureKeys(), ", "))
}

func checkRankBy(key string) error {
	if !slices.Contains(measureKeys(), key) {
		return input.Badf("--rank-by is %q; use one of %s", key, strings.Join(measureKeys(), ", "))
	}
	return nil
}

func sweepCommand() *cobra.Command {
	var f sweepFlags
	cmd := &cobra.Command{
		Use:   "sweep [RECIPE] --corpus CORPUS (--questions FILE | --language NAME) --test CORPUS --out FOLDER",
		Short: "Train a voice for each combination of some settings, and compare them",
		Long: `Train a voice for each combination of some settings, and rank them on a test corpus.

The settings that vary are those in the recipe's section "sweep", and those given
by --vary. The variants run at the same time, and share the stages that they have
in common. If some fail the others go on, and the exit status is 1.

With --adapt they are ranked as adapted voices. Without it, each test speaker's
offset in pitch and spectrum is removed first.`,
		Example: `  tutti sweep tree-structures --language mandarin --corpus speech --test held-out --out styles
  tutti sweep --vary corpus.select=gender=female,gender=male --questions questions.hed ` +
			"--corpus speech --test held-out --out voices",
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			f.Recipe = cmp.Or(args...)
			return f.sweep(cmd.Context())
		},
	}
	f.register(cmd)
	f.registerCorpora(cmd)
	f.registerAdapt(cmd)
	f.registerContexts(cmd)
	f.listen.register(cmd)
	cmd.Flags().StringArrayVar(&f.vary, "vary", nil,
		"try several values of a setting, as `key=value,value…`; may be repeated")
	registerRankBy(cmd, &f.rankBy)
	require(cmd, "test")
	return cmd
}

func (f *sweepFlags) sweep(ctx context.Context) error {
	if err := cmp.Or(checkRankBy(f.rankBy), input.Bad(f.listen.validate()), f.checkNames()); err != nil {
		return err
	}
	sweep := &output.Sweep{Dir: f.Dir, RankBy: f.rankBy, Synthetic: f.Synthetic}
	if err := sweep.Plan(ctx, &process.reader, f.sources(), f.vary); err != nil {
		return err
	}
	err := f.coordinateRun(ctx, sweep.Recipes(), func(ctx context.Context, env cluster.Coordinator) error {
		return coordinator.Commands(env).Sweep(ctx, sweep)
	})
	if err != nil {
		return err
	}
	ranking, err := sweep.Write(warn)
	if err == nil {
		err = confirm(ranking, func(w io.Writer) error {
			return errors.Join(ranking.Print(w), line("report  %s", filepath.Join(f.Dir, output.ReportFile))(w))
		})
	}
	if err == nil && f.listen.sentences > 0 {
		err = f.listen.write(ctx, sweep, ranking)
		if err == nil && !process.json && ranking.Variants[0].Evaluation != nil {
			err = confirm(nil, line("for listeners  %s", filepath.Join(f.Dir, listening.Folder)))
		}
	}
	return errors.Join(err, sweep.Err())
}
