package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/listening"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/prosody/codeword"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/synth"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/tone"
)

// maxStimulusPhones is the phones of a sentence that a listener can still keep in mind.
const maxStimulusPhones = 200

// listeningFlags asks a sweep for listening tests.
type listeningFlags struct {
	sentences int
	seed      uint64
}

func (f *listeningFlags) register(cmd *cobra.Command) {
	cmd.Flags().IntVar(&f.sentences, "listening", 0, "also write blind listening tests of `N` test sentences")
	cmd.Flags().Uint64Var(&f.seed, "listening-seed", 1, "the `number` that chooses and shuffles them")
}

func (f *listeningFlags) validate() error {
	if f.sentences < 0 || f.sentences > listening.MaxSentences {
		return fmt.Errorf("--listening is %d; ask for 1 to %d sentences", f.sentences, listening.MaxSentences)
	}
	return nil
}

// write has a sweep's best variants say some test sentences, in the voices
// that were adapted to their speakers if there are any. It reads no test audio.
func (f *listeningFlags) write(ctx context.Context, sweep *output.Sweep, ranking *output.Ranking) error {
	variants, voices, err := loadVariants(sweep.Dir, ranking)
	if err != nil || len(voices) == 0 { // the sweep reports that all failed
		return err
	}
	best := slices.IndexFunc(sweep.Points, func(p *output.Point) bool { return p.Name == variants[0].Name })
	test := sweep.Points[best].Input.Test.Corpus
	random := rand.New(rand.NewPCG(f.seed, 0))
	sentences, labels, speakers := f.choose(ctx, voices[0], test, ranking.Variants[0], random)
	key := listening.Design(variants, voices[0].Tones.Names, sentences, random)
	switch {
	case len(sentences) == 0:
		return errors.Join(ctx.Err(), input.Badf("--listening needs test sentences of at most %d phones", maxStimulusPhones))
	case len(key.Trials) == 0:
		return input.Badf("--listening needs two variants, or labels with tones and syllables")
	case len(sentences) < f.sentences:
		warn(fmt.Sprintf("only %d different test sentences suit a listening test", len(sentences)))
	}
	return key.Write(sweep.Dir, func(s int) ([]audio.Clip, error) {
		clips, faults := make([]audio.Clip, len(voices)), make([]error, len(voices))
		var group sync.WaitGroup
		for i, v := range voices {
			group.Go(func() {
				if folder := sweep.AdaptedTo(variants[i].Name, speakers[s]); folder != "" {
					v, faults[i] = model.Load(folder)
				}
				if faults[i] == nil {
					clips[i], faults[i] = stimulus(v, labels[s])
				}
			})
		}
		group.Wait()
		return clips, errors.Join(append(faults, ctx.Err())...)
	})
}

func loadVariants(
	dir string, ranking *output.Ranking,
) (variants []listening.Variant, voices []*model.Voice, err error) {
	for _, ranked := range ranking.Variants {
		if ranked.Evaluation == nil {
			break
		}
		if first := ranking.Variants[0].TestSet; ranked.TestSet != first {
			warn("the listening tests take only the variants of the test set " + first + "; sweep over each set alone")
			break
		}
		if len(voices) == listening.MaxVariants {
			warn(fmt.Sprintf("the listening tests take only the best %d variants; sweep over fewer to hear others", len(voices)))
			break
		}
		v, err := model.Load(filepath.Join(dir, ranked.Folder, model.File))
		if err != nil {
			return nil, nil, err
		}
		// Listeners hear the adapted voices, so the key must change with those.
		sum := v.Hash()
		for _, adapted := range ranked.Training.Adapted {
			own, err := model.Load(filepath.Join(dir, ranked.Folder, adapted.Folder))
			if err != nil {
				return nil, nil, err
			}
			sum = store.Sum(fmt.Append(nil, sum, own.Hash()))
		}
		// Variants that differ only in how they were scored are one voice to a listener.
		hash := sum.String()
		same := func(other listening.Variant) bool { return other.Model == hash }
		if ranked.Stress == "" || !slices.ContainsFunc(variants, same) {
			variants = append(variants, listening.Variant{Name: ranked.Folder, Model: hash})
			voices = append(voices, v)
		}
	}
	return variants, voices, nil
}

// choose draws different sentences from those that were scored. All variants get
// the labels that v makes of them, so that no pronunciation gives one away.
func (f *listeningFlags) choose(
	ctx context.Context, v *model.Voice, test *corpus.Corpus, best output.Ranked, random *rand.Rand,
) (sentences []listening.Sentence, all []label.Sequence, speakers []string) {
	var utterances []corpus.Utterance
	var saidBy []string
	for _, speaker := range test.Speakers {
		utterances = append(utterances, speaker.Utterances...)
		saidBy = append(saidBy, slices.Repeat([]string{speaker.Name}, len(speaker.Utterances))...)
	}
	for _, i := range random.Perm(len(utterances)) {
		if len(sentences) == f.sentences {
			break
		}
		if best.ByAudio[utterances[i].Audio].Utterances == 0 {
			continue
		}
		sentence, labels, err := readStimulus(ctx, v, utterances[i])
		repeats := func(other listening.Sentence) bool { return other.Text == sentence.Text }
		if err == nil && len(labels.Labels) <= maxStimulusPhones && !slices.ContainsFunc(sentences, repeats) {
			sentences = append(sentences, sentence)
			all, speakers = append(all, labels), append(speakers, saidBy[i])
		}
	}
	return sentences, all, speakers
}

// readStimulus gives a sentence of labels the text that its sounds spell.
func readStimulus(
	ctx context.Context, v *model.Voice, u corpus.Utterance,
) (s listening.Sentence, labels label.Sequence, err error) {
	text, err := u.ReadLabel(ctx)
	if err != nil {
		return s, labels, err
	}
	labels, choices, err := (&shard.Labeller{Language: v.Language}).Read(text)
	s.Source = filepath.Base(u.Audio)
	if choices != nil {
		s.Text = strings.Join(strings.Fields(shard.Said(text)), " ")
		labels, err = v.Labels(shard.Said(text))
	}
	if err != nil {
		return s, labels, err
	}
	labels = codeword.Strip(labels)
	sounds := make([]string, len(labels.Labels))
	for i, l := range labels.Labels {
		sounds[i] = label.Phone(l.Context)
	}
	if tones, none := tone.NewFinder(v.Tones); none == nil && v.Tones.Syllable != "" {
		tokens, err := codeword.Tokens(labels, tones)
		if err != nil {
			return s, labels, err
		}
		var spelt []string
		for _, syllable := range prosody.Syllables(tokens, nil) {
			own := listening.Syllable{
				Phones: strings.Join(sounds[syllable.FirstToken:syllable.EndToken], "-"), Tone: v.Tones.Names[syllable.Tone],
			}
			s.Syllables = append(s.Syllables, own)
			spelt = append(spelt, own.Phones+"-"+own.Tone)
		}
		sounds = spelt
	}
	if s.Text == "" {
		s.Text = strings.Join(sounds, " ")
	}
	return s, labels, nil
}

func stimulus(v *model.Voice, labels label.Sequence) (audio.Clip, error) {
	tokens, _, err := synth.Tokens(v, labels, nil)
	if err != nil {
		return audio.Clip{}, err
	}
	speech, err := synth.SpeakTokens(v, tokens, synth.Options{})
	return speech.Clip, err
}
