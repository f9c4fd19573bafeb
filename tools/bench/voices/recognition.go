package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"text/tabwriter"

	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/score"
	"github.com/tutti-speech/tutti/tools/bench/internal/harness"
)

// swapSeeds differ from the seeds used to tune the recogniser's constants.
var swapSeeds = []uint64{10, 11, 12}

// recognition measures error rates and tones on held-out speech, and then what swapped transcripts do.
func (b *bench) recognition() error {
	// One store serves all, so that audio is analysed once.
	store := []string{"--store", filepath.Join(b.dir, "store")}
	mandarin := slices.Concat([]string{"--language", "mandarin", "--test", b.path("mandarin", "test")}, store)
	thai := append([]string{"--language", "thai"}, store...)
	lotusTrain, lotusTest := b.path("lotus", "train-phonetic.tsv"), b.path("lotus", "test-phonetic.tsv")
	err := errors.Join(
		b.errorRates(b.path("mandarin", "train"), b.path("mandarin", "test"), mandarin),
		b.errorRates(lotusTrain, lotusTest, thai),
		b.tones("thai", lotusTrain, lotusTest, store),
		b.tones("mandarin", b.path("mandarin", "train"), b.path("mandarin", "test"), store),
		b.tones("mandarin", b.path("mandarin-syllables", "spk3"), b.path("mandarin-syllables", "spk5"), store),
		b.tones("mandarin", b.path("mandarin-syllables", "spk5"), b.path("mandarin-syllables", "spk3"), store),
		b.swaps(b.path("mandarin", "train"), corpus.Transcripts, mandarin, store,
			func(o *outcome) (score.Scores, error) { return o.Test.Scores, nil }),
	)
	if err != nil {
		return err
	}
	reference, err := b.train(b.path("slt", "train"))
	if err != nil {
		return err
	}
	english := append([]string{"--questions", b.path("questions-english.hed")}, store...)
	return b.swaps(b.path("english", "train"), corpus.Labels, english, store, func(o *outcome) (score.Scores, error) {
		adapted, err := b.adapt(o)
		if err != nil {
			return score.Scores{}, err
		}
		e, err := b.evaluate(adapted.out, reference.out)
		return e.Scores, err
	})
}

func (b *bench) errorRates(train, test string, options []string) error {
	voice, err := b.run(append([]string{"train", "--corpus", train}, options...)...)
	var r result.Recognition
	if err == nil {
		_, err = b.runJSON(&r, "recognize", voice.out, "--corpus", test)
	}
	if err != nil {
		return err
	}
	fmt.Printf("%s, %d utterances learnt and %d recognised. Errors: phones %.1f%%; "+
		"syllables %.1f%%, %.1f%% without the classifier, %.1f%% ignoring tones; words %.1f%%.\n",
		test, voice.Utterances, r.Utterances, *r.Phones, *r.Syllables, *r.WithoutClassifier, *r.Toneless, *r.Words)
	fmt.Printf("Lattices %+v, graphs %+v, which hold %.1f%% of the syllables.\n", r.Lattice, r.Graph, *r.InGraph)
	fmt.Printf("With the analysis, %.0f times real time.\n\n", 60*r.Minutes/r.CPUSeconds)
	return nil
}

// swaps trains on a corpus as it is and corrupted, each without and with corpus.skip_suspects.
func (b *bench) swaps(clean string, annotation corpus.Annotation, options, store []string,
	scores func(*outcome) (score.Scores, error)) error {
	all, err := byLength(clean, annotation)
	if err != nil {
		return err
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "%s\tskip_suspects\tswapped\tin the worst tenth\tlast rank\tswapped left out\t"+
		"others left out\tMCD dB\tF0 cents\tvoicing %%\tduration ms\n", clean)
	measure := func(name, location string, swapped map[string]bool) error {
		for _, skip := range []bool{false, true} {
			args := []string{"train", "--corpus", location, "--set", fmt.Sprint("corpus.skip_suspects=", skip)}
			voice, err := b.run(append(args, options...)...)
			var r result.Recognition
			if err == nil && !skip && len(swapped) > 0 {
				_, err = b.runJSON(&r, append([]string{"recognize", voice.out, "--corpus", location}, store...)...)
			}
			if err != nil {
				return err
			}
			s, err := scores(voice)
			if err != nil {
				return err
			}
			caught := 0
			for _, skipped := range voice.Skipped {
				if swapped[skipped.File] {
					caught++
				}
			}
			fmt.Fprintf(table, "%s\t%t\t%d\t%s\t%d\t%d\t%.3f\t%.1f\t%.2f\t%.1f\n",
				name, skip, len(swapped)/2, ranks(r.Suspects, swapped), caught, len(voice.Skipped)-caught,
				*s.MCD, *s.F0RMSE, *s.VoicingError, *s.DurationRMSE)
		}
		return nil
	}
	err = measure("clean", clean, nil)
	for i := 0; i < len(swapSeeds) && err == nil; i++ {
		var swapped map[string]bool
		corrupted := filepath.Join(b.dir, fmt.Sprint("spoilt-", b.runs))
		swapped, err = swapTranscripts(clean, corrupted, all, swapSeeds[i])
		if err == nil {
			err = measure(fmt.Sprint("seed ", swapSeeds[i]), corrupted, swapped)
		}
	}
	fmt.Fprintln(table)
	return errors.Join(err, table.Flush())
}

// ranks returns two cells: how many swapped utterances are in the worst tenth, and the rank of the last.
func ranks(suspects []result.Suspect, swapped map[string]bool) string {
	if len(suspects) == 0 {
		return "\t"
	}
	found, last := 0, 0
	for i, s := range suspects {
		if swapped[s.File] {
			last = i + 1
			if last <= len(suspects)/10 {
				found++
			}
		}
	}
	return fmt.Sprintf("%d\t%d", found, last)
}

type utterance struct {
	corpus.Utterance
	seconds float64
	text    []byte
}

func byLength(location string, annotation corpus.Annotation) (all []utterance, err error) {
	c, err := corpus.Scan(location, annotation)
	if err != nil {
		return nil, err
	}
	for _, speaker := range c.Speakers {
		for _, u := range speaker.Utterances {
			clip, audioErr := harness.ReadAudio(u.Audio)
			text, textErr := os.ReadFile(u.Label)
			if err := cmp.Or(audioErr, textErr); err != nil {
				return nil, err
			}
			all = append(all, utterance{u, float64(len(clip.Samples)) / float64(clip.Rate), text})
		}
	}
	slices.SortStableFunc(all, func(a, b utterance) int { return cmp.Compare(a.seconds, b.seconds) })
	return all, nil
}

// swapTranscripts copies a corpus with 5% of its transcripts swapped between neighbours in
// length. It returns the copies of those utterances' audio and labels.
func swapTranscripts(from, to string, all []utterance, seed uint64) (swapped map[string]bool, err error) {
	if err := os.CopyFS(to, os.DirFS(from)); err != nil {
		return nil, err
	}
	copyOf := func(path string) string {
		relative, _ := filepath.Rel(from, path) // the scan found it there
		return filepath.Join(to, relative)
	}
	swapped = map[string]bool{}
	left := int(math.Round(0.05 * float64(len(all)) / 2))
	for _, pair := range rand.New(rand.NewPCG(seed, 0)).Perm(len(all) / 2) {
		a, b := all[2*pair], all[2*pair+1]
		if left == 0 || bytes.Equal(a.text, b.text) {
			continue
		}
		left--
		for _, path := range []string{a.Audio, a.Label, b.Audio, b.Label} {
			swapped[copyOf(path)] = true
		}
		err = errors.Join(err, os.WriteFile(copyOf(a.Label), b.text, 0o666), os.WriteFile(copyOf(b.Label), a.text, 0o666))
	}
	return swapped, err
}
