// Package synthetic generates a small corpus of synthetic speech, for the demo
// and for end-to-end tests. A formant synthesiser speaks the language of
// package phonology, by rules that depend on context, so that decision trees
// have structure to find.
package synthetic

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/tutti-speech/tutti/internal/synthetic/phonology"
	"github.com/tutti-speech/tutti/pkg/audio"
)

const (
	unseenSentences = 4
	mostOfEach      = 100_000
	labelUnits      = 10_000_000 // a second
)

// Options sizes a corpus. An utterance depends only on Seed, its number and
// its speaker's, so raising a count adds files and changes none but speakers.tsv.
type Options struct {
	Speakers   int // alternately female and male
	Utterances int // per speaker
	Seed       uint64
	Untimed    bool // leave the times out of the labels
}

// Write generates a corpus below dir. It replaces files of the same names, and
// deletes none.
//
//	corpus/<speaker>/<name>.wav, .lab
//	corpus/speakers.tsv
//	questions.hed
//	unseen/<name>.lab    new sentences, without times
func Write(dir string, o Options) error {
	if min(o.Speakers, o.Utterances) < 1 || max(o.Speakers, o.Utterances) > mostOfEach {
		return fmt.Errorf("a synthetic corpus cannot have %d speakers with %d utterances each: ask for 1 to %d of both",
			o.Speakers, o.Utterances, mostOfEach)
	}
	lexicon := phonology.NewLexicon(o.random(lexiconStream, 0, 0))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	table := []byte("speaker\tgender\n")
	for i := range o.Speakers {
		s := newSpeaker(i, o.random(speakerStream, i, 0))
		table = fmt.Appendf(table, "%s\t%s\n", s.name, s.gender)
		group.Go(func() error { return o.writeSpeaker(filepath.Join(dir, "corpus", s.name), s, lexicon) })
	}
	for i := range unseenSentences {
		text := labels(lexicon.Sentence(o.random(unseenStream, 0, i)), nil)
		group.Go(func() error {
			return writeFile(filepath.Join(dir, "unseen", fmt.Sprintf("synthetic-unseen_%d.lab", i+1)), text)
		})
	}
	group.Go(func() error { return writeFile(filepath.Join(dir, "corpus", "speakers.tsv"), table) })
	group.Go(func() error { return writeFile(filepath.Join(dir, "questions.hed"), []byte(phonology.Questions())) })
	if err := group.Wait(); err != nil {
		return fmt.Errorf("writing the synthetic corpus: %w", err)
	}
	return nil
}

func (o Options) writeSpeaker(dir string, s speaker, lexicon phonology.Lexicon) error {
	for i := range o.Utterances {
		random := o.random(utteranceStream, s.index, i)
		sentence := lexicon.Sentence(random)
		samples, bounds := s.say(sentence, random)
		if o.Untimed {
			bounds = nil
		}
		stem := filepath.Join(dir, fmt.Sprintf("%s_%04d", s.name, i+1))
		if err := writeFile(stem+".wav", audio.EncodeWAV(audio.Clip{Rate: sampleRate, Samples: samples})); err != nil {
			return err
		}
		if err := writeFile(stem+".lab", labels(sentence, bounds)); err != nil {
			return err
		}
	}
	return nil
}

// labels writes a label file. Segment i lasts from step bounds[i] to
// bounds[i+1]; without bounds there are no times.
func labels(sentence phonology.Sentence, bounds []int) []byte {
	const unitsPerStep = labelUnits / stepRate
	var text strings.Builder
	for i := range sentence {
		if bounds != nil {
			fmt.Fprintf(&text, "%d %d ", bounds[i]*unitsPerStep, bounds[i+1]*unitsPerStep)
		}
		text.WriteString(sentence.Label(i) + "\n")
	}
	return []byte(text.String())
}

const (
	lexiconStream = iota
	speakerStream
	utteranceStream
	unseenStream
)

// random gives each thing a generator of its own, so that none depends on how
// many others there are.
func (o Options) random(stream, speaker, utterance int) *rand.Rand {
	return rand.New(rand.NewPCG(o.Seed, uint64(stream)<<48|uint64(speaker)<<24|uint64(utterance)))
}

func writeFile(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return os.WriteFile(path, data, 0o666)
}
