package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/coordinator"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/model/hts"
)

type exportFlags struct {
	corpusFlags
	words       moreWords
	format, out string
}

var exportFormats = []string{"htsvoice", "rhvoice", "hts"}

type exported struct {
	Format  string           `json:"format"`
	Path    string           `json:"path"`
	Skipped []corpus.Skipped `json:"skipped"`
}

func exportCommand() *cobra.Command {
	var f exportFlags
	cmd := &cobra.Command{
		Use:   "export MODEL --format htsvoice|rhvoice|hts --out PATH",
		Short: "Write a model for hts_engine, RHVoice or HTS",
		Long: `Write a model.tutti in another tool's format.

  htsvoice  one file that hts_engine speaks
  rhvoice   a voice folder for RHVoice; train with --set analysis.aperiodicity=true
  hts       a folder of models and trees that HERest and HHEd load; with
            --corpus, also its features, labels and a model for each context`,
		Example: `  tutti export voice/model.tutti --format htsvoice --out voice.htsvoice
  tutti export voice/model.tutti --format hts --corpus speech --out for-hts`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			result := exported{Format: f.format, Path: f.out, Skipped: []corpus.Skipped{}}
			if err := f.export(cmd, args[0], &result); err != nil {
				return err
			}
			return confirm(result, line("The export is in %s.", f.out))
		},
	}
	f.register(cmd)
	cmd.Flags().StringVar(&f.format, "format", "", "the `kind` of export: htsvoice, rhvoice or hts")
	cmd.Flags().StringVar(&f.out, "out", "", "the `path` of the file or folder to write")
	f.words.register(cmd)
	registerJSON(cmd, "what was written")
	require(cmd, "format", "out")
	return cmd
}

func (f *exportFlags) export(cmd *cobra.Command, model string, result *exported) error {
	v, err := f.words.load(model, f.store)
	if err != nil {
		return err
	}
	if err := hts.Exportable(v); err != nil {
		return badInput(err)
	}
	if f.format != "hts" && f.corpus != "" && os.Getenv("TUTTI_CORPUS") == "" {
		return badInput(errors.New("--corpus goes with --format hts only"))
	}
	switch f.format {
	case "htsvoice":
		if isFolder(f.out) || strings.HasSuffix(f.out, "/") {
			return badInput(fmt.Errorf("%s is a folder; name a file for --out, such as voice.htsvoice", f.out))
		}
		if old, err := os.ReadFile(f.out); err == nil && len(old) > 0 && !bytes.HasPrefix(old, []byte("[GLOBAL]")) {
			return badInput(fmt.Errorf("--out would replace %s, which is no .htsvoice; name another file", f.out))
		}
		data, err := hts.EncodeVoice(v)
		if err != nil {
			return err
		}
		return saveFile(f.out, data)
	case "rhvoice":
		if v.Codewords() != nil {
			return badInput(errors.New("RHVoice makes its own labels, which lack this voice's codewords; train with tonal_features=none and stress=none"))
		}
		return badInput(hts.ExportRHVoice(f.out, v, folderName(f.out)))
	case "hts":
		if err := makeFolderOutside(f.out, f.corpus); err != nil {
			return err
		}
		if f.corpus == "" {
			return hts.Export(f.out, v, nil)
		}
		return f.onCorpus(cmd, model, v, func(ctx context.Context, env coordinator.Environment, input *coordinator.Input) ([]corpus.Skipped, error) {
			skipped, err := coordinator.Analyse(ctx, env, input, v, func(recordings coordinator.Recordings) error {
				return hts.Export(f.out, v, withLabels(v, recordings))
			})
			result.Skipped = append(result.Skipped, skipped...)
			return skipped, err
		})
	}
	return badInput(fmt.Errorf("--format is %q; use htsvoice, rhvoice or hts", f.format))
}

func withLabels(v *model.Voice, recordings coordinator.Recordings) iter.Seq2[hts.Utterance, error] {
	return func(yield func(hts.Utterance, error) bool) {
		for r, err := range recordings {
			u := hts.Utterance{Speaker: r.Speaker, Name: stem(r.Audio), Features: r.Features}
			if err == nil {
				u.Labels, err = labelsFor(v, r)
			}
			if !yield(u, err) {
				return
			}
		}
	}
}
