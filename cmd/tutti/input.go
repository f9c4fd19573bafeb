package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/configs"
	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/textfile"
	"github.com/tutti-speech/tutti/pkg/corpus"
	"github.com/tutti-speech/tutti/pkg/label"
	"github.com/tutti-speech/tutti/pkg/question"
)

const corpusHelp = "the `folder` with a subfolder per speaker, or a CSV or TSV manifest"

func registerSet(cmd *cobra.Command, overrides *[]string) {
	cmd.Flags().StringArrayVar(overrides, "set", nil, "change one setting of the recipe, as `key=value`; may be repeated")
}

// loadRecipe reads a recipe, which is a file, a built-in name, or "" for the defaults.
func loadRecipe(cmd *cobra.Command, name string, overrides []string) (coordinator.Recipe, error) {
	recipe := coordinator.DefaultRecipe()
	sources := config.Sources{File: name, Environment: os.Environ(), Ignore: flagVariables(cmd.Root()), Overrides: overrides}
	if name != "" {
		builtIn, isBuiltIn := configs.Recipe(name)
		// A folder of the recipe's name, such as an earlier --out, hides nothing.
		switch info, err := os.Stat(name); {
		case isBuiltIn && (err != nil || info.IsDir()):
			sources.Text = builtIn
		case errors.Is(err, fs.ErrNotExist) || err == nil && info.IsDir():
			return recipe, fmt.Errorf("%s is no recipe; name a YAML file, or one of: %s", name, strings.Join(configs.RecipeNames(), ", "))
		default:
			text, err := textfile.Read(name)
			if err != nil {
				return recipe, err
			}
			sources.Text = []byte(text)
		}
	}
	if err := config.Load(&recipe, sources); err != nil {
		return recipe, err
	}
	return recipe, recipe.Validate()
}

func loadQuestions(path string) (*question.Set, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	return question.Parse(path, text)
}

func loadLabels(path string) (label.Sequence, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return label.Sequence{}, err
	}
	return label.Parse(path, text)
}

// loadInput scans a corpus, and keeps the part that the recipe asks for.
func loadInput(recipe coordinator.Recipe, location string, questions *question.Set) (*coordinator.Input, error) {
	found, err := corpus.Scan(location)
	if err != nil {
		return nil, err
	}
	input := &coordinator.Input{Recipe: recipe, Corpus: found, Questions: questions}
	for _, speaker := range found.Speakers {
		input.Scanned += len(speaker.Utterances)
	}
	if err := found.Select(recipe.Corpus.Select); err != nil {
		return nil, fmt.Errorf("corpus.select: %w", err)
	}
	found.Limit(recipe.Corpus.Limit)
	return input, nil
}
