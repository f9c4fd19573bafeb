package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/coordinator"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/text/language"
)

// heardMarker is in a folder whose transcripts are the recogniser's, and may be replaced.
const heardMarker = ".tutti-recognize"

type recognizeFlags struct {
	corpusFlags
	words moreWords
	out   string
}

func recognizeCommand() *cobra.Command {
	var f recognizeFlags
	cmd := &cobra.Command{
		Use:   "recognize MODEL --corpus CORPUS",
		Short: "Recognise recordings, and find transcripts that do not fit them",
		Long: `Recognise recordings, and find transcripts that do not fit them. It prints error
rates, the utterances that fit worst with what it heard instead, and what it
heard in recordings that have no transcript. The corpus may be the one that the
model was trained on. With --out it also writes, for each recording,

  FOLDER/SPEAKER/NAME.txt  the best transcript
  FOLDER/SPEAKER/NAME.tsv  the ten best, with their scores
  FOLDER/SPEAKER/NAME.lat  the word graph, in HTK's lattice format
  FOLDER/SPEAKER/NAME.dot  the same for Graphviz

A model that was trained on ready labels knows no words, and gives only phones.
To train without the suspects, give tutti train --set corpus.skip_suspects=true.`,
		Example: "  tutti recognize voice --corpus speech --out heard",
		Args:    cobra.ExactArgs(1),
		RunE:    func(cmd *cobra.Command, args []string) error { return f.recognize(cmd, args[0]) },
	}
	f.register(cmd)
	f.words.register(cmd)
	cmd.Flags().StringVar(&f.out, "out", "", "write transcripts and graphs into this `folder` (default: write none)")
	registerJSON(cmd, "the error rates and every utterance's score")
	require(cmd, "corpus")
	return cmd
}

func (f *recognizeFlags) recognize(cmd *cobra.Command, model string) error {
	v, err := f.words.load(model, f.store)
	if err != nil {
		return err
	}
	var whole *coordinator.Input
	scan := func() (_ *coordinator.Input, err error) {
		whole, err = scanRecordings(f.corpus, v.Language)
		return whole, err
	}
	var result *coordinator.Recognition
	err = f.onScanned(cmd, model, scan, func(ctx context.Context, env coordinator.Environment, input *coordinator.Input) ([]corpus.Skipped, error) {
		save, err := f.saver(whole.Corpus, input.Corpus)
		if err == nil {
			result, err = coordinator.Recognize(ctx, env, input, v, save)
		}
		if err != nil {
			return nil, err
		}
		return result.Skipped, nil
	})
	if err != nil {
		return err
	}
	return answer(result, func(w io.Writer) error { return output.PrintRecognition(w, result) })
}

// scanRecordings is scanCorpus, but keeps the recordings that have no transcript, without a
// Label. Skipped still says why each has none.
func scanRecordings(location string, l *language.Language) (*coordinator.Input, error) {
	input, err := scanCorpus(location, l)
	if unusable, ok := errors.AsType[*corpus.UnusableError](err); ok {
		input = &coordinator.Input{Corpus: unusable.Corpus}
	} else if err != nil || len(input.Corpus.Skipped) == 0 {
		return input, err
	}
	all, err := scanQuietly(location, corpus.None, l)
	if err != nil {
		return nil, err
	}
	transcribed := map[string]corpus.Utterance{}
	for _, speaker := range input.Corpus.Speakers {
		for _, u := range speaker.Utterances {
			transcribed[u.Audio] = u
		}
	}
	for _, speaker := range all.Corpus.Speakers {
		for i, u := range speaker.Utterances {
			if own, found := transcribed[u.Audio]; found {
				speaker.Utterances[i] = own
			}
		}
	}
	all.Corpus.Skipped = input.Corpus.Skipped
	return all, nil
}

// saver returns what writes the files of a selected recording, once it is sure
// that none of them would land among those of the whole corpus, or replace a user's.
func (f *recognizeFlags) saver(whole, selected *corpus.Corpus) (func(coordinator.Decoded) error, error) {
	if f.out == "" {
		return func(coordinator.Decoded) error { return nil }, nil
	}
	marker := filepath.Join(f.out, heardMarker)
	names, used, checked := output.NamesBySpeaker(selected), foldersOf(whole), map[string]bool{}
	for _, name := range slices.Sorted(maps.Values(names)) {
		folder := filepath.Join(f.out, filepath.Dir(name))
		if !checked[folder] && (used[resolved(folder)] || inside(resolved(folder), f.corpus) || inside(folder, f.corpus)) {
			return nil, badInput(fmt.Errorf("--out would put transcripts into %s, which belongs to the corpus; give a folder outside it", folder))
		}
		checked[folder] = true
		if transcript := filepath.Join(f.out, name+".txt"); exists(transcript) && !exists(marker) {
			return nil, badInput(fmt.Errorf("--out would replace %s, which tutti recognize did not write; give another folder", transcript))
		}
	}
	if err := saveFile(marker, nil); err != nil {
		return nil, err
	}
	return func(d coordinator.Decoded) error {
		name := names[d.Audio]
		files := output.DecodedFiles(d, filepath.ToSlash(name))
		for _, extension := range slices.Sorted(maps.Keys(files)) {
			if err := saveFile(filepath.Join(f.out, name+extension), files[extension]); err != nil {
				return err
			}
		}
		return nil
	}, nil
}

// foldersOf returns the folders that hold a local corpus's files, or what they link to.
func foldersOf(c *corpus.Corpus) map[string]bool {
	folders := map[string]bool{}
	add := func(file string) {
		if file != "" && !isS3(file) {
			folders[resolved(filepath.Dir(file))], folders[filepath.Dir(resolved(file))] = true, true
		}
	}
	for _, speaker := range c.Speakers {
		for _, u := range speaker.Utterances {
			add(u.Audio)
			add(u.Label)
		}
	}
	for _, s := range c.Skipped {
		add(s.File)
	}
	return folders
}
