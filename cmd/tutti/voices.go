package main

import (
	"context"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/store/registry"
)

// onStore makes cmd one that works on a store that exists.
func onStore(
	cmd *cobra.Command, run func(ctx context.Context, objects *store.Store, args []string) error,
) *cobra.Command {
	var location string
	registerStore(cmd, &location, storeHelp)
	registerJSON(cmd, "the result")
	require(cmd, "store")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		objects, err := openStore(cmd.Context(), location)
		if err != nil {
			return err
		}
		return run(cmd.Context(), objects, args)
	}
	return cmd
}

type published struct {
	Voices []*registry.Index `json:"voices"`
}

func voicesCommand() *cobra.Command {
	return onStore(&cobra.Command{
		Use:     "voices [VOICE] --store STORE",
		Short:   "List the versions of published voices",
		Example: "  tutti voices --store s3://speech/tutti",
		Args:    cobra.MaximumNArgs(1),
	}, func(ctx context.Context, objects *store.Store, args []string) (err error) {
		all := make([]*registry.Index, 1)
		if len(args) == 0 {
			all, err = registry.List(ctx, objects)
		} else {
			all[0], err = registry.Open(ctx, objects, args[0])
		}
		if err != nil {
			return err
		}
		return answer(published{all}, func(w io.Writer) error { return output.PrintVoices(w, all) })
	})
}

func fetchCommand() *cobra.Command {
	var out string
	cmd := onStore(&cobra.Command{
		Use:     "fetch VOICE[@VERSION] --store STORE --out FOLDER",
		Short:   "Download a version of a published voice, with its recipe and list of recordings",
		Example: "  tutti fetch news@latest --store s3://speech/tutti --out news",
		Args:    cobra.ExactArgs(1),
	}, func(ctx context.Context, objects *store.Store, args []string) error {
		index, version, err := registry.Find(ctx, objects, args[0])
		if err != nil {
			return err
		}
		_, noVersion := os.Stat(filepath.Join(out, output.CorpusFile))
		old, err := os.ReadFile(filepath.Join(out, model.File))
		if err == nil && noVersion != nil && store.Sum(old) != version.Files[model.File] {
			return input.Badf("%s holds a voice that was trained there; give another folder for --out", out)
		}
		files := map[string][]byte{} // all are checked before any is replaced
		for name := range version.Files {
			if files[name], err = index.Read(ctx, objects, version, name); err != nil {
				return err
			}
		}
		for _, name := range slices.Sorted(maps.Keys(files)) {
			if err := saveFile(filepath.Join(out, filepath.Base(name)), files[name]); err != nil {
				return err
			}
		}
		return confirm(version, line("%s@%d is in %s.", index.Name, version.Number, out))
	})
	cmd.Flags().StringVar(&out, "out", "", "write the version's files into this `folder`")
	require(cmd, "out")
	return cmd
}

type rolledBack struct {
	Voice    string `json:"voice"`
	Previous int    `json:"previous"`
	Latest   int    `json:"latest"`
}

func rollbackCommand() *cobra.Command {
	return onStore(&cobra.Command{
		Use:   "rollback VOICE[@VERSION] --store STORE",
		Short: "Make another version of a published voice its latest",
		Long: `Make another version of a published voice its latest: the one named, or else the
last earlier one that was neither held nor rolled back. A version that is left for
an earlier one stays out, even if retraining makes the same model again.`,
		Example: "  tutti rollback news --store s3://speech/tutti",
		Args:    cobra.ExactArgs(1),
	}, func(ctx context.Context, objects *store.Store, args []string) error {
		from, to, err := registry.RollBack(ctx, objects, args[0])
		if err != nil {
			return err
		}
		name, _, _ := strings.Cut(args[0], "@")
		if from == to {
			return confirm(rolledBack{name, from, to}, line("Version %d is the latest already.", to))
		}
		return confirm(rolledBack{name, from, to}, line("The latest version was %d, and is now %d.", from, to))
	})
}
