package main

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/listening"
	"github.com/tutti-speech/tutti/internal/output"
)

func listeningCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "listening SWEEP SHEET...",
		Short: "Score the answer sheets of a sweep's listening tests",
		Long: `Score the listening tests that tutti sweep --listening wrote. SWEEP is the sweep's
folder. Each SHEET is one listener's tones.csv or pairs.csv, filled in.`,
		Example: "  tutti sweep --vary clustering.structure=single,simple --language thai --corpus speech " +
			`--test held-out --out styles --listening 20
  tutti listening styles returned/*.csv`,
		Args: cobra.MinimumNArgs(2),
		RunE: func(_ *cobra.Command, args []string) error {
			results, err := scoreSheets(args[0], args[1:])
			if err != nil {
				return input.Bad(err)
			}
			return answer(results, results.Print)
		},
	}
	registerJSON(cmd, "the results")
	return cmd
}

func scoreSheets(sweep string, paths []string) (*listening.Results, error) {
	if input.IsFolder(sweep) {
		sweep = filepath.Join(sweep, listening.KeyFile)
	}
	key, err := listening.ReadKey(sweep)
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("there is no %s; give the --out folder of a sweep that had --listening", sweep)
	}
	if err != nil {
		return nil, err
	}
	sheets, faults := make([]*listening.Sheet, len(paths)), make([]error, len(paths))
	for i, path := range paths {
		switch {
		case input.IsFolder(path):
			faults[i] = fmt.Errorf("%s is a folder; name its sheets, as in %s", path, filepath.Join(path, "*.csv"))
		case slices.ContainsFunc(paths[:i], func(other string) bool { return output.SameFile(path, other) }):
			faults[i] = fmt.Errorf("%s is given twice, and would count as two listeners; give it once", path)
		default:
			sheets[i], faults[i] = key.ReadSheet(path)
		}
	}
	if err := errors.Join(faults...); err != nil {
		return nil, err
	}
	return key.Score(sheets), nil
}
