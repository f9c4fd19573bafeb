package main

import (
	"context"
	"errors"
	"io"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/output"
)

type compareFlags struct {
	coordinatorFlags
	out, rankBy   string
	removeOffsets bool
}

func compareCommand() *cobra.Command {
	var f compareFlags
	cmd := &cobra.Command{
		Use:   "compare MODEL MODEL... --corpus CORPUS [--out FOLDER]",
		Short: "Rank existing voices on the same recordings, with intervals",
		Long: `Score voices against the same recordings, rank them, and say by paired intervals
which differences are more than chance. --out also gets a report with audio.

An average voice is like no test speaker, so compare those with --remove-offsets.
If some voices cannot be scored the others are ranked, and the exit status is 1.`,
		Example: "  tutti compare voice average --corpus held-out --out comparison",
		Args:    cobra.MinimumNArgs(2),
		RunE:    func(cmd *cobra.Command, args []string) error { return f.compare(cmd.Context(), args) },
	}
	f.register(cmd, "the one beside the first MODEL, or a temporary one")
	f.registerCorpus(cmd)
	f.registerLexicon(cmd)
	f.registerReference(cmd)
	registerRankBy(cmd, &f.rankBy)
	registerJSON(cmd, "the ranking")
	cmd.Flags().StringVar(&f.out, "out", "", "write a report and the results into this `folder`")
	cmd.Flags().BoolVar(&f.removeOffsets, "remove-offsets", false,
		"rank the voices with each test speaker's offset in pitch and spectrum removed")
	return cmd
}

func (f *compareFlags) compare(ctx context.Context, models []string) error {
	if err := checkRankBy(f.rankBy); err != nil {
		return err
	}
	sweep := &output.Sweep{Dir: f.out, RankBy: f.rankBy}
	if err := sweep.PlanComparison(ctx, &process.reader, f.sources(), models, f.removeOffsets); err != nil {
		return err
	}
	f.Model = models[0]
	err := f.coordinateBesideModel(ctx, func(ctx context.Context, env cluster.Coordinator) error {
		return coordinator.Commands(env).Sweep(ctx, sweep)
	})
	if err != nil {
		return err
	}
	ranking, err := sweep.Write(warn)
	printed := answer(ranking, func(w io.Writer) error {
		if failed := ranking.Print(w); failed != nil || f.out == "" || err != nil {
			return failed
		}
		return line("report  %s", filepath.Join(f.out, output.ReportFile))(w)
	})
	return errors.Join(err, printed, sweep.Err())
}
