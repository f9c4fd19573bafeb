package main

import (
	"context"
	"errors"
	"io"
	"maps"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/result"
)

// heardMarker is in a folder whose transcripts are the recogniser's, and may be replaced.
const heardMarker = ".tutti-recognize"

type recognizeFlags struct {
	coordinatorFlags
	out string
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
		RunE:    func(cmd *cobra.Command, args []string) error { return f.recognize(cmd.Context(), args[0]) },
	}
	f.register(cmd, besideModel)
	f.registerCorpus(cmd)
	f.registerLexicon(cmd)
	cmd.Flags().StringVar(&f.out, "out", "", "write transcripts and graphs into this `folder` (default: write none)")
	registerJSON(cmd, "the error rates and every utterance's score")
	return cmd
}

func (f *recognizeFlags) recognize(ctx context.Context, modelName string) error {
	f.Model = modelName
	v, err := process.reader.Voice(ctx, f.sources())
	if err != nil {
		return err
	}
	settings, err := process.reader.Recipe(ctx, f.sources())
	if err != nil {
		return err
	}
	whole, err := f.scanRecordings(ctx, v)
	if err != nil {
		return err
	}
	in, err := whole.WithRecipe(settings)
	if err != nil {
		return err
	}
	save, err := f.saver(whole.Corpus, in.Corpus)
	if err != nil {
		return err
	}
	var found *result.Recognition
	err = f.coordinateBesideModel(ctx, func(ctx context.Context, env cluster.Coordinator) (err error) {
		found, err = coordinator.Commands(env).Recognize(ctx, in, v, save)
		return err
	})
	if err != nil {
		return err
	}
	return answer(found, func(w io.Writer) error { return output.PrintRecognition(w, found) })
}

// scanRecordings is Scan, but keeps the recordings that have no transcript, without a
// Label. Skipped still says why each has none.
func (f *recognizeFlags) scanRecordings(ctx context.Context, v *model.Voice) (*input.Input, error) {
	in, err := process.reader.Scan(ctx, f.sources(), v)
	if unusable, ok := errors.AsType[*corpus.UnusableError](err); ok {
		in = &input.Input{Corpus: unusable.Corpus}
	} else if err != nil || len(in.Corpus.Skipped) == 0 {
		return in, err
	}
	all, err := process.reader.ScanAudio(ctx, f.Corpus)
	if err != nil {
		return nil, err
	}
	transcribed := map[string]corpus.Utterance{}
	for _, speaker := range in.Corpus.Speakers {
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
	all.Corpus.Skipped = in.Corpus.Skipped
	return all, nil
}

// saver returns what writes the files of a selected recording, once it is sure
// that none of them would land among those of the whole corpus, or replace a user's.
func (f *recognizeFlags) saver(whole, selected *corpus.Corpus) (func(result.Decoded) error, error) {
	if f.out == "" {
		return func(result.Decoded) error { return nil }, nil
	}
	marker := filepath.Join(f.out, heardMarker)
	names := output.NamesBySpeaker(selected)
	used, checked := foldersOf(whole), map[string]bool{}
	for _, name := range slices.Sorted(maps.Values(names)) {
		folder := filepath.Join(f.out, filepath.Dir(name))
		if !checked[folder] && (used[resolved(folder)] || inside(resolved(folder), f.Corpus) || inside(folder, f.Corpus)) {
			return nil, input.Badf("--out would put transcripts into %s, which belongs to the corpus; give a folder outside it",
				folder)
		}
		checked[folder] = true
		if transcript := filepath.Join(f.out, name+".txt"); exists(transcript) && !exists(marker) {
			return nil, input.Badf("--out would replace %s, which tutti recognize did not write; give another folder",
				transcript)
		}
	}
	if err := saveFile(marker, nil); err != nil {
		return nil, err
	}
	return func(d result.Decoded) error {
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
		if file != "" && !input.IsS3(file) {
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
