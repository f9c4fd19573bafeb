package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/coordinator"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/store/registry"
	"github.com/tutti-speech/tutti/internal/store/runs"
)

// modelFile returns path, or the model in it if it is a run's output folder.
func modelFile(path string) string {
	if isFolder(path) {
		return filepath.Join(path, output.ModelFile)
	}
	return path
}

// loadModel reads a model from a file or a folder or, failing both, from the voices in a store.
func loadModel(name, storeLocation string) (*model.Voice, error) {
	_, err := os.Stat(name)
	if voiceName, _, _ := strings.Cut(name, "@"); err != nil && storeLocation != "" && runs.CheckName(voiceName) == nil && filepath.Ext(name) != ".tutti" {
		return fetchModel(name, storeLocation)
	}
	v, err := model.Load(modelFile(name))
	if err != nil {
		return nil, badInput(fmt.Errorf("%w; a model is a %s, the folder that holds one, or with --store the name of a published voice", err, output.ModelFile))
	}
	return v, nil
}

func fetchModel(reference, storeLocation string) (*model.Voice, error) {
	objects, err := openStore(storeLocation, true)
	if err != nil {
		return nil, err
	}
	index, version, err := registry.Find(process.ctx, objects, reference)
	if errors.Is(err, registry.ErrUnknown) {
		return nil, fmt.Errorf("there is no file or folder %s, and %w", reference, err)
	} else if err != nil {
		return nil, err
	}
	data, err := index.Read(process.ctx, objects, version, output.ModelFile)
	if err != nil {
		return nil, err
	}
	return model.Decode(data)
}

// corpusFlags are those of a command that takes an existing model to a corpus.
type corpusFlags struct {
	coordinatorFlags
	corpus    string
	overrides []string
}

func (f *corpusFlags) register(cmd *cobra.Command) {
	f.coordinatorFlags.register(cmd, "the one beside MODEL, or a temporary one")
	registerSet(cmd, &f.overrides)
	cmd.Flags().StringVar(&f.corpus, "corpus", "", corpusHelp)
}

// onCorpus runs a coordinator on the corpus, and warns of the files that it leaves
// out. By default it uses the store that made the model, whose features it can reuse.
func (f *corpusFlags) onCorpus(cmd *cobra.Command, model string, v *model.Voice, run corpusWork) error {
	return f.onScanned(cmd, model, func() (*coordinator.Input, error) { return scanCorpus(f.corpus, v.Language) }, run)
}

// corpusWork returns the files that it left out.
type corpusWork func(context.Context, coordinator.Environment, *coordinator.Input) ([]corpus.Skipped, error)

func (f *corpusFlags) onScanned(cmd *cobra.Command, model string, scan func() (*coordinator.Input, error), run corpusWork) error {
	recipe, err := loadRecipe(cmd, "", f.overrides)
	if err != nil {
		return err
	}
	input, err := scan()
	if err == nil {
		input, err = withRecipe(input, recipe)
	}
	if err != nil {
		return err
	}
	beside := filepath.Join(filepath.Dir(modelFile(model)), storeFolder)
	if f.store == "" && isFolder(beside) && makeFolder(beside) == nil {
		f.store = beside
	}
	return f.coordinateAnywhere(cmd.Context(), func(ctx context.Context, env coordinator.Environment) error {
		skipped, err := run(ctx, env, input)
		warnOfSkipped(skipped)
		return err
	})
}

// warnOfSkipped names the files that were left out, unless the run's own warnings have.
func warnOfSkipped(skipped []corpus.Skipped, warnings ...string) {
	for _, s := range skipped {
		if text := fmt.Sprint("left out ", s); !slices.Contains(warnings, text) {
			warn(text)
		}
	}
}
