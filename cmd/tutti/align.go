package main

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/text/label"
)

type aligned struct {
	Utterances int `json:"utterances"`
	result.Alignment
}

func alignCommand() *cobra.Command {
	var f coordinatorFlags
	var out string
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
			f.Model = args[0]
			in, v, err := process.reader.LoadWithVoice(cmd.Context(), f.sources())
			if err == nil {
				err = makeFolderOutside(out, f.Corpus)
			}
			if err != nil {
				return err
			}
			var done aligned
			names := output.Names(in.Corpus, f.Corpus)
			save := func(recordings result.Recordings) (err error) {
				done.Utterances, err = saveAlignments(cmd.Context(), out, v, recordings, names)
				return err
			}
			err = f.coordinateBesideModel(cmd.Context(), func(ctx context.Context, env cluster.Coordinator) (err error) {
				done.Alignment, err = coordinator.Commands(env).Align(ctx, in, v, false, save)
				return err
			})
			if err != nil {
				return err
			}
			return confirm(done,
				line("utterances  %d aligned, %d skipped\nlabels      %s", done.Utterances, len(done.Skipped), out))
		},
	}
	f.register(cmd, besideModel)
	f.registerCorpus(cmd)
	f.registerLexicon(cmd)
	cmd.Flags().StringVar(&out, "out", "", "write the times into this `folder`")
	registerJSON(cmd, "the counts")
	require(cmd, "out")
	return cmd
}

func saveAlignments(
	ctx context.Context, dir string, v *model.Voice, recordings result.Recordings, names map[[2]string]string,
) (count int, err error) {
	for r, err := range recordings {
		if err != nil {
			return count, err
		}
		labels, err := labelsFor(ctx, v, r)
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

// labelsFor returns the labels that were made for a recording, or else those in its
// file, with the codewords that a voice's trees ask about.
func labelsFor(ctx context.Context, v *model.Voice, r result.Recording) (label.Sequence, error) {
	if len(r.Labels.Labels) == 0 {
		text, err := r.ReadLabel(ctx)
		if err == nil {
			r.Labels, err = label.Parse(r.Label, text)
		}
		if err != nil {
			return r.Labels, err
		}
	}
	return v.WithCodewords(r.Labels)
}
