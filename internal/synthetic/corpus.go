// Package synthetic generates a small corpus of synthetic speech, for the demo
// and for end-to-end tests. A formant synthesiser speaks nonsense words with
// the phonology of Thai, by rules that depend on context, so that decision
// trees have structure to find.
package synthetic

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/synthetic/phonology"
)

const (
	unseenSentences = 4
	maxCount        = 100_000
)

// Options sizes a corpus. An utterance depends only on Seed, its number and
// its speaker's, so raising a count adds files and changes none but speakers.tsv.
// Untimed and Transcripts change no audio.
type Options struct {
	Speakers   int // alternately female and male; required
	Utterances int // per speaker; required
	Seed       uint64
	Untimed    bool // leave the times out of the labels
	// Transcripts writes .txt files in phonetic notation in place of the
	// recordings' labels and questions.hed. They mark phrases, but not pauses.
	Transcripts bool
	Test        int // utterances of one further speaker, of middle pitch and vocal tract; none by default
}

// Write generates a corpus below dir. It replaces files of the same names, and
// deletes none.
//
//	corpus/<speaker>/<name>.wav, and .lab or .txt
//	corpus/speakers.tsv
//	questions.hed
//	test/<speaker>/<name>.wav, and .lab or .txt
//	unseen/<name>.lab    new sentences, without times; with Transcripts, .txt as well
func Write(dir string, o Options) error {
	if min(o.Speakers, o.Utterances) < 1 || max(o.Speakers, o.Utterances) > maxCount {
		return fmt.Errorf("a synthetic corpus cannot have %d speakers with %d utterances each: ask for 1 to %d of both",
			o.Speakers, o.Utterances, maxCount)
	}
	if o.Test < 0 || o.Test > maxCount {
		return fmt.Errorf("a synthetic corpus cannot have %d test utterances: ask for 0 to %d", o.Test, maxCount)
	}
	thai, err := newLabeller()
	if err == nil {
		err = writer{o, dir, phonology.NewLexicon(o.random(lexiconStream, 0, 0)), thai}.write()
	}
	if err != nil {
		return fmt.Errorf("writing the synthetic corpus: %w", err)
	}
	return nil
}

type writer struct {
	Options
	dir     string
	lexicon phonology.Lexicon
	thai    labeller
}

func (w writer) write() error {
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	table := []byte("speaker\tgender\n")
	for i := range w.Speakers {
		s := newSpeaker(i, w.random(speakerStream, i, 0))
		table = fmt.Appendf(table, "%s\t%s\n", s.name, s.gender)
		for u := range w.Utterances {
			group.Go(func() error { return w.writeUtterance("corpus", s, u, w.random(utteranceStream, i, u)) })
		}
	}
	tester := middleSpeaker(w.random(testSpeakerStream, 0, 0))
	for u := range w.Test {
		group.Go(func() error { return w.writeUtterance("test", tester, u, w.random(testStream, 0, u)) })
	}
	for u := range unseenSentences {
		group.Go(func() error { return w.writeUnseen(u, w.random(unseenStream, 0, u)) })
	}
	group.Go(func() error { return writeFile(filepath.Join(w.dir, "corpus", "speakers.tsv"), table) })
	if !w.Transcripts {
		group.Go(func() error { return writeFile(filepath.Join(w.dir, "questions.hed"), w.thai.questions()) })
	}
	return group.Wait()
}

func (w writer) writeUtterance(folder string, s speaker, number int, random *rand.Rand) error {
	sentence := w.lexicon.Sentence(random)
	pauses := choosePauses(sentence, pauseWithinPhrase, pauseAtPhraseEnd, random)
	samples, bounds := s.say(deliver(sentence, pauses), random)
	stem := filepath.Join(w.dir, folder, s.name, fmt.Sprintf("%s_%04d", s.name, number+1))
	if err := writeFile(stem+".wav", audio.EncodeWAV(audio.Clip{Rate: sampleRate, Samples: samples})); err != nil {
		return err
	}
	if w.Transcripts {
		return writeTranscript(stem, sentence)
	}
	if w.Untimed {
		bounds = nil
	}
	return w.writeLabels(stem, sentence, pauses, bounds)
}

func (w writer) writeUnseen(number int, random *rand.Rand) error {
	sentence := w.lexicon.Sentence(random)
	stem := filepath.Join(w.dir, "unseen", fmt.Sprintf("synthetic-unseen_%d", number+1))
	if w.Transcripts {
		if err := writeTranscript(stem, sentence); err != nil {
			return err
		}
	}
	return w.writeLabels(stem, sentence, choosePauses(sentence, 0, 1, random), nil)
}

func (w writer) writeLabels(stem string, sentence phonology.Sentence, pauses []bool, bounds []int) error {
	text, err := w.thai.labels(sentence, pauses, bounds)
	if err != nil {
		return err
	}
	return writeFile(stem+".lab", text)
}

func writeTranscript(stem string, sentence phonology.Sentence) error {
	return writeFile(stem+".txt", fmt.Appendln(nil, sentence))
}

const (
	lexiconStream = iota
	speakerStream
	utteranceStream
	unseenStream
	testSpeakerStream
	testStream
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
