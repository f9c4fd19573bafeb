// Package decode is a lexical decoder in three stages (Potisuk). It works on the
// phones that a recogniser heard, and on the tones that a classifier heard beside it.
//
//	phones ─syllable HMMs─▶ syllables ─tones, lexicon─▶ word lattice ─▶ word graph ─bigram─▶ sentences
package decode

import (
	"context"
	"errors"
	"fmt"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/prosody/classifier"
	"github.com/tutti-speech/tutti/internal/recognise/phones"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/language"
)

// Models is what a decoder needs of a voice.
type Models struct {
	Analysis   feature.Config
	Recogniser *phones.Recogniser
	// Without both Language and Counts, only phones are recognised.
	Language   *language.Language
	Counts     *Counts
	Classifier *classifier.Model // if nil, the lexicon and bigram choose tones
}

// Decoder recognises speech. It is safe for concurrent use.
type Decoder struct {
	models     Models
	phones     []string
	vocabulary *vocabulary // nil if only phones are recognised
	syllables  []syllableHMM
	bigram     *bigram
}

// New prepares a decoder. The models must not change afterwards.
func New(m Models) (*Decoder, error) {
	if err := m.Analysis.Validate(); err != nil {
		return nil, err
	}
	if !m.Recogniser.Model().Suits(m.Analysis) {
		return nil, errors.New("the phone recogniser was trained with another analysis")
	}
	d := &Decoder{models: m, phones: m.Recogniser.Model().Phones()}
	if m.Language == nil || m.Counts == nil || len(d.phones) == 0 {
		return d, nil
	}
	if m.Classifier != nil && m.Classifier.Tones() != len(m.Language.Tones().Names) {
		return nil, errors.New("the tone classifier and the language differ in their tones")
	}
	v := newVocabulary(m.Language, m.Counts)
	if len(v.entries) == 0 {
		return d, nil
	}
	d.vocabulary, d.bigram = v, v.estimate(m.Counts)
	confusion := newConfusion(m.Counts, m.Recogniser.Model())
	states := map[string]*phoneState{}
	for _, b := range v.bases {
		var model syllableHMM
		for _, phone := range b.phones {
			if states[phone] == nil {
				states[phone] = confusion.state(phone)
			}
			model = append(model, states[phone])
		}
		d.syllables = append(d.syllables, model)
	}
	return d, nil
}

// Transcript is the words that an utterance's tokens were made from. It is zero
// for one that has ready labels.
type Transcript struct {
	Sentence *language.Sentence
	Choices  []language.Choice
}

// Result is what a decoder made of an utterance. Only Misfit and Tally depend on its transcript.
type Result struct {
	phones.Recognition
	// Sentences and Graph are empty if only phones are recognised. Otherwise there
	// is at least one sentence, which has no words if only silence was heard.
	Sentences []Sentence
	Graph     Graph
	Tally     Tally
}

// maxSentences bounds the sentences that can be asked for.
const maxSentences = 100

// Decode recognises some utterances of one speaker, who is normalised by all of
// them, and finds up to n sentences for each. One without tokens counts no errors.
func (d *Decoder) Decode(
	ctx context.Context, speech []acoustic.Utterance, transcripts []Transcript, n int,
) ([]Result, error) {
	if len(transcripts) != len(speech) || n < 1 || n > maxSentences {
		return nil, fmt.Errorf("each utterance needs a transcript, and from 1 to %d sentences", maxSentences)
	}
	results := make([]Result, len(speech))
	drafts := make([]draft, len(speech))
	speaker, err := d.models.Recogniser.FitSpeaker(ctx, speech)
	if err != nil {
		return nil, err
	}
	var pitch [segmentations]classifier.Speaker
	for i := range speech {
		u, r := &speech[i], &results[i]
		r.Recognition, err = d.models.Recogniser.Recognise(u, speaker)
		if err != nil || ctx.Err() != nil {
			return nil, errors.Join(err, ctx.Err())
		}
		if len(u.Tokens) > 0 {
			r.Tally.Phones = phones.Compare(phones.Said(u.Tokens), phones.Names(r.Phones))
		}
		if d.vocabulary != nil {
			drafts[i] = d.draft(u, r.Phones)
			for k := range pitch {
				pitch[k].Accumulate(drafts[i].measured[k])
			}
		}
	}
	for i := 0; i < len(speech) && d.vocabulary != nil && ctx.Err() == nil; i++ {
		d.finish(&results[i], &drafts[i], d.tones(&drafts[i], pitch), transcripts[i], n)
	}
	return results, ctx.Err()
}

// The classifier runs twice: on the syllables of the best path, and on those
// that dips in the Teager energy give, which do not depend on the phones.
const (
	recognised = iota
	energyDips
	segmentations
)

const (
	recognisedWeight = 1.0
	energyDipsWeight = 0.3
)

// draft is an utterance after the first stage, before its speaker's pitch is known.
type draft struct {
	heard     []heardPhone
	syllables []hypothesis
	segments  [segmentations][]prosody.Syllable
	measured  [segmentations]classifier.Utterance
}

func (d *Decoder) draft(u *acoustic.Utterance, heard []phones.Phone) (f draft) {
	f.heard = observe(heard, d.phones)
	f.syllables = syllableLattice(f.heard, d.syllables, d.vocabulary.bases)
	if d.models.Classifier == nil {
		return f
	}
	for _, h := range bestPath(f.syllables, len(f.heard)) {
		first, last := f.heard[h.from], f.heard[h.to-1]
		s := prosody.Syllable{Start: first.start, End: last.end, Phrase: first.phrase}
		f.segments[recognised] = append(f.segments[recognised], s)
	}
	contour := prosody.Contour{LogF0: u.Static[feature.LF0], FrameSeconds: d.models.Analysis.FrameSeconds()}
	rms, teager := classifier.Energies(u.Static[feature.MGC], d.models.Analysis)
	f.segments[energyDips] = classifier.Segment(contour, teager)
	for k, segments := range f.segments {
		f.measured[k] = classifier.Measure(contour, rms, u.Static[feature.MGC], segments)
	}
	return f
}

func (d *Decoder) tones(f *draft, pitch [segmentations]classifier.Speaker) toneEvidence {
	if d.models.Classifier == nil {
		return toneEvidence{}
	}
	e := newToneEvidence(f.segments[recognised], len(d.vocabulary.tones))
	for k, weight := range [segmentations]float64{recognised: recognisedWeight, energyDips: energyDipsWeight} {
		e.add(f.segments[k], d.models.Classifier.Match(f.measured[k], pitch[k]), weight)
	}
	return e
}

// search runs the last two stages.
func (d *Decoder) search(f *draft, tones toneEvidence, n int) (lattice []hypothesis, g Graph, best []Sentence) {
	v := d.vocabulary
	lattice, g = v.wordGraph(v.wordLattice(f.syllables, f.heard, tones), len(f.heard), maxGrowth)
	return lattice, g, g.best(n, d.bigram.logProbability)
}

func (d *Decoder) finish(r *Result, f *draft, tones toneEvidence, t Transcript, n int) {
	v, last := d.vocabulary, len(f.heard)
	var lattice []hypothesis
	lattice, r.Graph, r.Sentences = d.search(f, tones, n)
	r.Tally.Lattice = v.graphOf(lattice).size()
	r.Tally.Graph = r.Graph.size()
	if t.Sentence == nil {
		return
	}
	var said []syllable
	for i, word := range t.Sentence.Words {
		for _, s := range word.Pronunciations[t.Choices[i].Pronunciation] {
			said = append(said, v.find(s))
		}
	}
	heard := v.pronounce(lattice, last, r.Sentences[0].Words)
	r.Tally.Words = phones.Compare(written(d.models.Language, t.Sentence), r.Sentences[0].Words)
	r.Tally.Syllables = phones.Compare(said, heard)
	r.Tally.Toneless = phones.Compare(withoutTones(said), withoutTones(heard))
	r.Tally.Closest = v.closest(lattice, last, said)
	if d.models.Classifier != nil {
		lattice, _, best := d.search(f, toneEvidence{}, 1)
		heard = v.pronounce(lattice, last, best[0].Words)
	}
	r.Tally.WithoutClassifier = phones.Compare(said, heard)
}
