package main

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/coordinator"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/output"
)

type aligned struct {
	Utterances int              `json:"utterances"`
	Skipped    []corpus.Skipped `json:"skipped"`
}

func alignCommand() *cobra.Command {
	var f corpusFlags
	var out string
	var words moreWords
	cmd := &cobra.Command{
		Use:   "align MODEL --corpus CORPUS --out FOLDER",
		Short: "Find the times of phones and states in recordings",
		Long: `Find the times of phones and states in recordings. Times in the labels are
ignored; for transcripts it also finds the pauses, and picks among each word's
pronunciations. For each recording, in the corpus's own layout, it writes

  FOLDER/phones/….lab          HTS labels, a line a phone
  FOLDER/states/….lab          a line a state, ending in [2] to [6]
  FOLDER/textgrids/….TextGrid  both as tiers, with a transcript's words, for Praat`,
		Example: "  tutti align voice/model.tutti --corpus speech --out times",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			v, err := words.load(args[0], f.store)
			if err == nil {
				err = makeFolderOutside(out, f.corpus)
			}
			if err != nil {
				return err
			}
			var result aligned
			err = f.onCorpus(cmd, args[0], v, func(ctx context.Context, env coordinator.Environment, input *coordinator.Input) (_ []corpus.Skipped, err error) {
				names := output.Names(input.Corpus, f.corpus)
				result.Skipped, err = coordinator.Align(ctx, env, input, v, func(recordings coordinator.Recordings) (err error) {
					result.Utterances, err = saveAlignments(out, v, recordings, names)
					return err
				})
				return result.Skipped, err
			})
			if err != nil {
				return err
			}
			return confirm(result, line("utterances  %d aligned, %d skipped\nlabels      %s", result.Utterances, len(result.Skipped), out))
		},
	}
	f.register(cmd)
	words.register(cmd)
	cmd.Flags().StringVar(&out, "out", "", "write the times into this `folder`")
	registerJSON(cmd, "the counts")
	require(cmd, "corpus", "out")
	return cmd
}

func saveAlignments(dir string, v *model.Voice, recordings coordinator.Recordings, names map[[2]string]string) (count int, err error) {
	for r, err := range recordings {
		if err != nil {
			return count, err
		}
		labels, err := labelsFor(v, r)
		if err != nil {
			return count, err
		}
		times, err := output.NewTimes(labels, r.StateEnds, v.Analysis)
		if err != nil {
			return count, fmt.Errorf("%s: %w", r.Label, err)
		}
		name := names[[2]string{r.Audio, r.Label}]
		for path, data := range map[string][]byte{
			filepath.Join(dir, "phones", name+".lab"):         times.Phones(),
			filepath.Join(dir, "states", name+".lab"):         times.States(),
			filepath.Join(dir, "textgrids", name+".TextGrid"): times.TextGrid(r.Words),
		} {
			if err := saveFile(path, data); err != nil {
				return count, err
			}
		}
		count++
	}
	return count, nil
}
