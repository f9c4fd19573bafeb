package main

import (
	"bytes"
	"context"
	"iter"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/model/hts"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/result"
)

type exportFlags struct {
	coordinatorFlags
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
			got := exported{Format: f.format, Path: f.out, Skipped: []corpus.Skipped{}}
			f.Model = args[0]
			if err := f.export(cmd.Context(), &got); err != nil {
				return err
			}
			return confirm(got, line("The export is in %s.", f.out))
		},
	}
	f.register(cmd, besideModel)
	cmd.Flags().StringVar(&f.Corpus, "corpus", "", corpusHelp)
	cmd.Flags().StringVar(&f.format, "format", "", "the `kind` of export: htsvoice, rhvoice or hts")
	cmd.Flags().StringVar(&f.out, "out", "", "the `path` of the file or folder to write")
	f.registerLexicon(cmd)
	registerJSON(cmd, "what was written")
	require(cmd, "format", "out")
	return cmd
}

func (f *exportFlags) export(ctx context.Context, got *exported) error {
	v, err := process.reader.Voice(ctx, f.sources())
	if err != nil {
		return err
	}
	if err := hts.Exportable(v); err != nil {
		return input.Bad(err)
	}
	if f.format != "hts" && f.Corpus != "" && os.Getenv("TUTTI_CORPUS") == "" {
		return input.Badf("--corpus goes with --format hts only")
	}
	switch f.format {
	case "htsvoice":
		if input.IsFolder(f.out) || strings.HasSuffix(f.out, "/") {
			return input.Badf("%s is a folder; name a file for --out, such as voice.htsvoice", f.out)
		}
		if old, _ := os.ReadFile(f.out); len(old) > 0 && !bytes.HasPrefix(old, []byte("[GLOBAL]")) {
			return input.Badf("--out would replace %s, which is no .htsvoice; name another file", f.out)
		}
		data, err := hts.EncodeVoice(v)
		if err != nil {
			return err
		}
		return saveFile(f.out, data)
	case "rhvoice":
		if v.Codewords() != nil {
			return input.Badf("RHVoice makes its own labels, which lack this voice's codewords; " +
				"train with tonal_features=none and stress=none")
		}
		return input.Bad(hts.ExportRHVoice(f.out, v, output.Title(f.out)))
	case "hts":
		if err := makeFolderOutside(f.out, f.Corpus); err != nil {
			return err
		}
		if f.Corpus == "" {
			return hts.Export(f.out, v, nil)
		}
		in, err := process.reader.Load(ctx, f.sources(), v)
		if err != nil {
			return err
		}
		return f.coordinateBesideModel(ctx, func(ctx context.Context, env cluster.Coordinator) error {
			done, err := coordinator.Commands(env).Align(ctx, in, v, true, func(all result.Recordings) error {
				return hts.Export(f.out, v, withLabels(ctx, v, all))
			})
			got.Skipped = done.Skipped
			return err
		})
	}
	return input.Badf("--format is %q; use htsvoice, rhvoice or hts", f.format)
}

func withLabels(ctx context.Context, v *model.Voice, recordings result.Recordings) iter.Seq2[hts.Utterance, error] {
	return func(yield func(hts.Utterance, error) bool) {
		for r, err := range recordings {
			u := hts.Utterance{Speaker: r.Speaker, Name: stem(r.Audio), Features: r.Features}
			if err == nil {
				u.Labels, err = labelsFor(ctx, v, r)
			}
			if !yield(u, err) {
				return
			}
		}
	}
}
