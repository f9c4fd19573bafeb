package main

import (
	"cmp"
	"context"
	"io"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/result"
)

type prosodyFlags struct {
	coordinatorFlags
	model, out string
}

func prosodyCommand() *cobra.Command {
	var f prosodyFlags
	cmd := &cobra.Command{
		Use:   "prosody [RECIPE] --model fujisaki|structural --corpus CORPUS --out FOLDER",
		Short: "Fit a model of F0 to each recording",
		Long: `Fit a model of F0 to each recording. The structural model needs only audio. The
Fujisaki model needs syllables and their tones: it aligns the corpus with a --voice,
or by itself given --language or --questions. It writes

  FOLDER/parameters/….json  each recording's commands or targets
  FOLDER/summary.json       the RMS error by speaker, gender and style
  FOLDER/report.html        the same, and fitted over natural contours`,
		Example: `  tutti prosody --model structural --corpus manifest.tsv --out fits
  tutti prosody --model fujisaki --corpus speech --voice voice --out fits
  tutti prosody --model fujisaki --corpus speech --language mandarin --out fits`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return f.fit(cmd.Context(), cmp.Or(args...)) },
	}
	f.register(cmd, "OUT/"+output.StoreFolder)
	flags := cmd.Flags()
	flags.StringVar(&f.model, "model", "", "the `kind` of model: fujisaki or structural")
	flags.StringVar(&f.Corpus, "corpus", "", corpusHelp)
	flags.StringVar(&f.Model, "voice", "", "for fujisaki: a trained `model` to find the syllables with")
	f.registerContexts(cmd)
	flags.StringVar(&f.out, "out", "", "write the parameters and the report into this `folder`")
	registerJSON(cmd, "the summary")
	require(cmd, "model", "corpus", "out")
	return cmd
}

// scanForModel reads as much of the corpus as the model needs.
func (f *prosodyFlags) scanForModel(ctx context.Context) (in *input.Input, v *model.Voice, err error) {
	hasContexts := f.Questions+f.Language != ""
	switch {
	case f.model == result.Structural:
		if f.Model+f.Lexicon != "" || hasContexts {
			warn("the structural model needs only audio, so --voice, --language, --lexicon and --questions are not used")
		}
		in, err = process.reader.ScanAudio(ctx, f.Corpus)
	case f.model != result.Fujisaki:
		err = input.Badf("--model is fujisaki or structural, not %q; a trained model goes after --voice", f.model)
	case (f.Model != "") == hasContexts:
		err = input.Badf("the Fujisaki model needs syllables; give either --voice, or one of --language and --questions")
	case hasContexts:
		in, err = process.reader.Scan(ctx, f.sources(), nil)
	default:
		v, err = process.reader.Voice(ctx, f.sources())
		if err == nil {
			in, err = process.reader.Scan(ctx, f.sources(), v)
		}
	}
	return in, v, err
}

func (f *prosodyFlags) fit(ctx context.Context, recipeName string) error {
	f.Recipe = recipeName
	recipe, err := process.reader.Recipe(ctx, f.sources())
	if err != nil {
		return err
	}
	if exists(filepath.Join(f.out, model.File)) {
		return input.Badf("--out holds a voice, whose summary and report would be lost; give another folder")
	}
	whole, v, err := f.scanForModel(ctx)
	if err != nil {
		return err
	}
	in, err := whole.WithRecipe(recipe)
	if err == nil {
		err = output.MakeFolder(f.out)
	}
	if err != nil {
		return err
	}

	names := output.Names(whole.Corpus, f.Corpus)
	save := func(fitted result.Fitted) error {
		data, err := output.EncodeParameters(fitted)
		if err != nil {
			return err
		}
		return saveFile(filepath.Join(f.out, output.ParametersFolder, names[[2]string{fitted.Audio, fitted.Label}]+".json"),
			data)
	}
	var summary *result.Prosody
	f.store = cmp.Or(f.store, filepath.Join(f.out, output.StoreFolder))
	err = f.coordinateAnywhere(ctx, func(ctx context.Context, env cluster.Coordinator) (err error) {
		if f.model == result.Fujisaki {
			summary, err = coordinator.Commands(env).FitFujisaki(ctx, in, v, save)
		} else {
			summary, err = coordinator.Commands(env).FitStructural(ctx, in, save)
		}
		if err != nil {
			return err
		}
		return output.WriteProsody(f.out, output.Title(f.Corpus), summary, names)
	})
	if err != nil {
		return err
	}
	return confirm(summary, func(w io.Writer) error { return output.PrintProsody(w, summary) })
}
