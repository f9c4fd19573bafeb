package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/coordinator"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/output"
)

type prosodyFlags struct {
	trainFlags
	contexts     contextFlags
	model, voice string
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
		RunE: func(cmd *cobra.Command, args []string) error { return f.fit(cmd, cmp.Or(args...)) },
	}
	f.coordinatorFlags.register(cmd, "OUT/"+storeFolder)
	registerSet(cmd, &f.overrides)
	flags := cmd.Flags()
	flags.StringVar(&f.model, "model", "", "the `kind` of model: fujisaki or structural")
	flags.StringVar(&f.corpus, "corpus", "", corpusHelp)
	flags.StringVar(&f.voice, "voice", "", "for fujisaki: a trained `model` to find the syllables with")
	f.contexts.register(cmd)
	flags.StringVar(&f.out, "out", "", "write the parameters and the report into this `folder`")
	registerJSON(cmd, "the summary")
	require(cmd, "model", "corpus", "out")
	return cmd
}

// scanForModel reads as much of the corpus as the model needs.
func (f *prosodyFlags) scanForModel() (input *coordinator.Input, v *model.Voice, err error) {
	hasContexts := f.contexts.questions+f.contexts.language != ""
	switch {
	case f.model == coordinator.Structural:
		if f.voice != "" || f.contexts != (contextFlags{}) {
			warn("the structural model needs only audio, so --voice, --language, --lexicon and --questions are not used")
		}
		input, err = scanAnnotated(f.corpus, corpus.None, nil)
	case f.model != coordinator.Fujisaki:
		err = badInput(fmt.Errorf("--model is fujisaki or structural, not %q; a trained model goes after --voice", f.model))
	case (f.voice != "") == hasContexts:
		err = badInput(errors.New("the Fujisaki model needs syllables; give either --voice, or one of --language and --questions"))
	case hasContexts:
		input, err = f.scanWith(f.contexts)
	default:
		if v, err = moreWords(f.contexts.lexicon).load(f.voice, f.store); err == nil {
			input, err = scanCorpus(f.corpus, v.Language)
		}
	}
	return input, v, err
}

func (f *prosodyFlags) fit(cmd *cobra.Command, recipeName string) error {
	recipe, err := loadRecipe(cmd, recipeName, f.overrides)
	if err != nil {
		return err
	}
	if exists(filepath.Join(f.out, output.ModelFile)) {
		return badInput(errors.New("--out holds a voice, whose summary and report would be lost; give another folder"))
	}
	whole, v, err := f.scanForModel()
	if err != nil {
		return err
	}
	input, err := withRecipe(whole, recipe)
	if err == nil {
		err = makeFolder(f.out)
	}
	if err != nil {
		return err
	}

	names := output.Names(whole.Corpus, f.corpus)
	save := func(fitted coordinator.Fitted) error {
		data, err := output.EncodeParameters(fitted)
		if err != nil {
			return err
		}
		return saveFile(filepath.Join(f.out, output.ParametersFolder, names[[2]string{fitted.Audio, fitted.Label}]+".json"), data)
	}
	var summary *coordinator.Prosody
	f.store = cmp.Or(f.store, filepath.Join(f.out, storeFolder))
	err = f.coordinateAnywhere(cmd.Context(), func(ctx context.Context, env coordinator.Environment) (err error) {
		if f.model == coordinator.Fujisaki {
			summary, err = coordinator.FitFujisaki(ctx, env, input, v, save)
		} else {
			summary, err = coordinator.FitStructural(ctx, env, input, save)
		}
		if err != nil {
			return err
		}
		warnOfSkipped(summary.Skipped, summary.Warnings...)
		return output.WriteProsody(f.out, folderName(f.corpus), summary, names)
	})
	if err != nil {
		return err
	}
	return confirm(summary, func(w io.Writer) error { return output.PrintProsody(w, summary) })
}
