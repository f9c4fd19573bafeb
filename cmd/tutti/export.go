package main

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/textfile"
	"github.com/tutti-speech/tutti/pkg/hts"
	"github.com/tutti-speech/tutti/pkg/label"
	"github.com/tutti-speech/tutti/pkg/voice"
)

type exportFlags struct {
	coordinatorFlags
	format, corpus, out string
	overrides           []string
}

func exportCommand() *cobra.Command {
	var f exportFlags
	cmd := &cobra.Command{
		Use:   "export MODEL --format htsvoice|hts --out PATH",
		Short: "Write a model for hts_engine or for HTS",
		Long: `Write a model.tutti in another tool's format.

  htsvoice  one file that hts_engine speaks
  hts       a folder of models and trees that HERest and HHEd load; with
            --corpus, also its features, labels and a model for each context`,
		Example: `  tutti export voice/model.tutti --format htsvoice --out voice.htsvoice
  tutti export voice/model.tutti --format hts --corpus speech --out for-hts`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			v, path, err := loadModel(args[0])
			if err != nil {
				return badInput(err)
			}
			switch {
			case f.format == "htsvoice" && f.corpus != "" && os.Getenv("TUTTI_CORPUS") == "":
				return badInput(errors.New("--corpus goes with --format hts only"))
			case f.format == "htsvoice":
				data, err := hts.EncodeVoice(v)
				if err != nil {
					return err
				}
				return badInput(output.Replace(f.out, data))
			case f.format != "hts":
				return badInput(fmt.Errorf("--format is %q; use htsvoice or hts", f.format))
			}
			if err := makeFolder(f.out); err != nil {
				return err
			}
			if f.corpus == "" {
				return hts.Export(f.out, v, nil)
			}
			return f.exportWithCorpus(cmd, v, path)
		},
	}
	f.register(cmd, "the one beside MODEL, or a temporary one")
	registerSet(cmd, &f.overrides)
	cmd.Flags().StringVar(&f.format, "format", "", "htsvoice or hts")
	cmd.Flags().StringVar(&f.corpus, "corpus", "", corpusHelp)
	cmd.Flags().StringVar(&f.out, "out", "", "the `path` of the file or folder to write")
	require(cmd, "format", "out")
	return cmd
}

// loadModel reads a model file, or the one in a run's output folder.
func loadModel(path string) (v *voice.Voice, file string, err error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, output.ModelFile)
	}
	v, err = voice.Load(path)
	return v, path, err
}

// storeBeside chooses the store that trained a model, so that its features are
// reused, or else a temporary one, which the returned function removes.
func (f *coordinatorFlags) storeBeside(model string) (remove func(), err error) {
	beside := filepath.Join(filepath.Dir(model), storeFolder)
	if info, err := os.Stat(beside); f.store == "" && err == nil && info.IsDir() {
		f.store = beside
	}
	if f.store != "" {
		return func() {}, nil
	}
	f.store, err = os.MkdirTemp("", "tutti-store-")
	return func() { _ = os.RemoveAll(f.store) }, err
}

func (f *exportFlags) exportWithCorpus(cmd *cobra.Command, v *voice.Voice, model string) error {
	recipe, err := loadRecipe(cmd, "", f.overrides)
	if err != nil {
		return badInput(err)
	}
	input, err := loadInput(recipe, f.corpus, v.Questions)
	if err != nil {
		return badInput(err)
	}
	remove, err := f.storeBeside(model)
	if err != nil {
		return err
	}
	defer remove()
	return f.coordinate(cmd.Context(), func(ctx context.Context, env coordinator.Environment) error {
		skipped, err := coordinator.Analyse(ctx, env, input, v.Analysis, func(features iter.Seq2[coordinator.Features, error]) error {
			return hts.Export(f.out, v, withLabels(features))
		})
		for _, s := range skipped {
			env.Display.Warn("left out %s: %s", s.File, s.Reason)
		}
		return err
	})
}

func withLabels(features iter.Seq2[coordinator.Features, error]) iter.Seq2[hts.Utterance, error] {
	return func(yield func(hts.Utterance, error) bool) {
		for f, err := range features {
			u := hts.Utterance{Speaker: f.Speaker, Name: strings.TrimSuffix(filepath.Base(f.Audio), filepath.Ext(f.Audio)), Features: f.Recording}
			var text string
			if err == nil {
				text, err = textfile.Read(f.Label)
			}
			if err == nil {
				u.Labels, err = label.Parse(f.Label, text)
			}
			if !yield(u, err) {
				return
			}
		}
	}
}
