package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/configs"
	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/coordinator"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/language"
)

const corpusHelp = "the `folder` with a subfolder per speaker, or a CSV or TSV manifest; either may be at s3://bucket/…"

func registerSet(cmd *cobra.Command, overrides *[]string) {
	cmd.Flags().StringArrayVar(overrides, "set", nil, "change one setting of the recipe, as `key=value`; may be repeated")
}

// readNamed returns the text of a file, or else of the built-in one of that name.
func readNamed(kind, name string, builtIn func(string) ([]byte, bool), names []string) (string, error) {
	text, isBuiltIn := builtIn(name)
	// A folder of that name, such as an earlier --out or the corpus, hides nothing.
	switch info, err := os.Stat(name); {
	case isS3(name):
	case isBuiltIn && (err != nil || info.IsDir()):
		return string(text), nil
	case errors.Is(err, fs.ErrNotExist) || err == nil && info.IsDir():
		return "", badInput(fmt.Errorf("%s is no %s; name a YAML file, or one of: %s", name, kind, strings.Join(names, ", ")))
	}
	return readText(name, largestSettings)
}

// recipeSources takes the name of a file or of a built-in recipe, or "" for the defaults.
func recipeSources(cmd *cobra.Command, name string, overrides []string) (config.Sources, error) {
	sources := config.Sources{File: name, Environment: os.Environ(), Ignore: flagVariables(cmd.Root()), Overrides: overrides}
	if name == "" {
		return sources, nil
	}
	text, err := readNamed("recipe", name, configs.Recipe, configs.RecipeNames())
	sources.Text = []byte(text)
	return sources, err
}

func loadRecipe(cmd *cobra.Command, name string, overrides []string) (coordinator.Recipe, error) {
	recipe := coordinator.DefaultRecipe()
	sources, err := recipeSources(cmd, name, overrides)
	if err != nil {
		return recipe, err
	}
	if err = config.Load(&recipe, sources); err == nil {
		err = recipe.Validate()
	}
	return recipe, badInput(err)
}

// labelsOf returns the labels that were made for a recording, or else those in its file.
func labelsOf(r coordinator.Recording) (label.Sequence, error) {
	if len(r.Labels.Labels) > 0 {
		return r.Labels, nil
	}
	text, err := r.ReadLabel(process.ctx)
	if err != nil {
		return label.Sequence{}, err
	}
	return label.Parse(r.Label, text)
}

// labelsFor is labelsOf with the codewords that a voice's trees ask about.
func labelsFor(v *model.Voice, r coordinator.Recording) (label.Sequence, error) {
	labels, err := labelsOf(r)
	if err != nil {
		return labels, err
	}
	return v.WithCodewords(labels)
}

// scanCorpus returns an input that holds a whole corpus, with transcripts if there is a language.
func scanCorpus(location string, l *language.Language) (*coordinator.Input, error) {
	if l == nil {
		return scanAnnotated(location, corpus.Labels, nil)
	}
	return scanAnnotated(location, corpus.Transcripts, l)
}

func scanAnnotated(location string, annotation corpus.Annotation, l *language.Language) (*coordinator.Input, error) {
	for _, name := range []string{"manifest.tsv", "manifest.csv"} {
		if exists(filepath.Join(location, name)) {
			warn(fmt.Sprintf("%s is read as a folder, without its %s; to use that, give it as the corpus", location, name))
		}
	}
	return scanQuietly(location, annotation, l)
}

func scanQuietly(location string, annotation corpus.Annotation, l *language.Language) (*coordinator.Input, error) {
	found, err := patiently(func() (*corpus.Corpus, error) {
		found, err := corpus.ScanWith(process.ctx, process.storage, location, annotation)
		if errors.Is(err, corpus.ErrUnavailable) {
			return nil, err
		}
		return found, badInput(err)
	})
	if err != nil {
		return nil, err
	}
	if found.Bucket != nil {
		process.buckets = append(process.buckets, found.Bucket)
	}
	input := &coordinator.Input{Corpus: found, Language: l}
	for _, speaker := range found.Speakers {
		input.Scanned += len(speaker.Utterances)
	}
	return input, nil
}

// withRecipe returns the part of a scanned input that a recipe asks for.
func withRecipe(whole *coordinator.Input, recipe coordinator.Recipe) (*coordinator.Input, error) {
	input, part := *whole, *whole.Corpus
	input.Recipe, input.Corpus = recipe, &part
	if err := part.NameSpeakers(recipe.Corpus.SpeakerPattern); err != nil {
		return nil, badInput(fmt.Errorf("corpus.speaker_pattern: %w", err))
	}
	if recipe.Corpus.Prefer == "features" {
		part.PreferFeatures()
	}
	if err := part.Select(recipe.Corpus.Select); err != nil {
		return nil, badInput(fmt.Errorf("corpus.select: %w", err))
	}
	part.Limit(recipe.Corpus.Limit)
	if whole.Test != nil {
		test, held := *whole.Test, *whole.Test.Corpus
		test.Recipe, test.Corpus, input.Test = recipe, &held, &test
		_ = held.NameSpeakers(recipe.Corpus.SpeakerPattern) // a test corpus that is named otherwise keeps its speakers
		if recipe.Corpus.Prefer == "features" {
			held.PreferFeatures()
		}
		test.Recipe.Corpus.Select, test.Recipe.Corpus.Limit = nil, 0 // they choose among the training data
	}
	return &input, nil
}
