// Package evaluation holds the stages that score a voice against recordings.
package evaluation

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/adaptation"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/backend"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/baumwelch"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/codewords"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/latent"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/plural"
	"github.com/tutti-speech/tutti/internal/prosody/classifier"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/score"
	"github.com/tutti-speech/tutti/internal/store"
)

// AsTest prefixes the names of a run's stages, and keeps them out of the training's figures.
func AsTest(r *engine.Run, prefix string) *engine.Run {
	return r.Renamed(func(s engine.Step) engine.Step { return step(prefix+s.Name, s.Cost/10) })
}

// Kind is that of every stage on a test corpus.
const Kind = "evaluate"

func step(name string, cost float64) engine.Step {
	return engine.Step{Name: name, Kind: Kind, Phase: "test", Cost: cost}
}

// CheckReference refuses a reference whose alignments would not fit a voice. It may be nil.
func CheckReference(reference, v *model.Voice) error {
	sameLabels := func() bool {
		return v.Language != nil && reference.Language != nil &&
			bytes.Equal(v.Language.Encode(), reference.Language.Encode()) &&
			bytes.Equal(v.PlainQuestions().Encode(), reference.PlainQuestions().Encode())
	}
	switch {
	case reference == nil:
	case reference.Analysis != v.Analysis:
		return input.Badf("the model and the reference were trained with different analysis settings; " +
			"leave out --reference")
	case v.Language != nil && !sameLabels():
		return input.Badf("the model and the reference were trained with different languages, lexicons or tone groups; " +
			"leave out --reference")
	}
	return nil
}

// Corpus is a test corpus as one voice reads it, with the times of its phones.
type Corpus struct {
	voice     *model.Voice
	model     store.Hash     // the voice's HSMM
	speech    dataset.Speech // as it is written
	times     dataset.Speech // the reference's alignment, unless the labels have times
	reference string
}

// Read reads a test corpus for a voice. Phones that have no times in their labels get them from the input's
// reference or, if that is nil, from the whole corpus alone, whichever speakers are to be scored.
// Either way the voice has no say, so all voices are scored on the same frames.
func Read(r *engine.Run, in *input.Input, v *model.Voice) (c Corpus, err error) {
	if err := c.read(r, in, v); err != nil {
		return c, err
	}
	switch reference := in.Reference; {
	case c.speech.Untimed == 0:
		c.reference = result.ReferenceLabels
		if judge := judgeOf(v, reference); reference != nil && (judge == nil || judge != reference.Classifier) {
			r.Warn("the labels have times, so the reference model is not used")
		}
		return c, nil
	case reference != nil:
		c.reference = result.ReferenceModel
	default:
		c.reference = result.ReferenceCorpus
		if c.speech.Frames < baumwelch.MinSelfTimedFrames {
			r.Warn("the test corpus is too short to time its own phones, so the scores are rough; give a --reference")
		}
	}
	err = r.Follow(func() { c.times = alignWithReference(AsTest(r, "reference: "), *c.speech.Input) })
	return c, c.speech.Explain(err)
}

func (c *Corpus) read(r *engine.Run, in *input.Input, v *model.Voice) error {
	var m baumwelch.Model
	err := r.Follow(func() { c.speech, m = baumwelch.Start(AsTest(r, "test "), in.ForVoice(v), v.Model) })
	c.voice, c.model = v, m.Hash
	return err
}

// Scored is a voice's scores, with the timed speech that it was scored on.
type Scored struct {
	*result.Evaluation
	Speech dataset.Speech
	tally  tally
}

// Run reads a test corpus, and scores a voice on it.
func Run(r *engine.Run, in *input.Input, v *model.Voice) (Scored, error) {
	if err := CheckReference(in.Reference, v); err != nil {
		return Scored{}, err
	}
	c, err := Read(r, in, v)
	if err != nil {
		return Scored{}, err
	}
	return c.Score(r)
}

// Score scores the voice on the speakers that the input chooses, with and without their offsets.
func (c Corpus) Score(r *engine.Run) (Scored, error) {
	scored, err := c.score(r, c.speech.Input.ScoredSpeakers(), true)
	if err == nil && scored.Evaluation == nil {
		err = errNothingToScore
	}
	return scored, err
}

var errNothingToScore = input.Badf("the test corpus has nothing but pauses to score; " +
	"check its labels, and the files that were left out")

// ScoreAdapted scores a voice that was adapted from the corpus's, on one speaker and at the same times.
// The result has no Evaluation if nothing of theirs can be scored.
func (c Corpus) ScoreAdapted(r *engine.Run, v *model.Voice, speaker string) (Scored, error) {
	// An adapted voice predicts tonal features in its own way, and so labels the corpus anew.
	if err := c.read(r, c.speech.Input, v); err != nil {
		return Scored{}, err
	}
	return c.score(r, []string{speaker}, false)
}

func (c Corpus) score(r *engine.Run, speakers []string, alsoWithoutOffsets bool) (Scored, error) {
	v, in := c.voice, c.speech.Input
	written := c.speech.OfSpeakers(speakers)
	if len(written.Batches) == 0 {
		return Scored{}, nil
	}
	e := &result.Evaluation{Reference: c.reference}
	if v.Stress != nil {
		e.Stress = in.Recipe.Test.Stress
	}
	var timed dataset.Speech
	var plain, moved, toneErrors tally
	err := r.Follow(func() {
		timed = c.timePhones(r, written, speakers)
		free := written.Batches // without the reference's pauses and pronunciations
		if e.Stress == recipe.FromAudio {
			timed = latent.Measure(AsTest(r, "test "), timed, v.Stress)
			free = timed.Batches
		}
		var stored protocol.Voice
		var offsets []score.Offsets
		r.Stage(step("scores", 0.5), func(t *engine.Task) (err error) {
			if stored, err = backend.Put(t, v, c.model); err != nil {
				return err
			}
			plain, offsets, err = scoreSpeech(t, timed, free, stored, nil)
			reportDistortion(t, plain)
			return err
		})
		if alsoWithoutOffsets {
			r.Stage(step("scores without offsets", 0.5), func(t *engine.Task) (err error) {
				moved, _, err = scoreSpeech(t, timed, free, stored, offsets)
				reportDistortion(t, moved)
				return err
			})
		}
		if judge := judgeOf(v, in.Reference); judge != nil {
			r.Stage(step("tone error", 0.2), func(t *engine.Task) (err error) {
				toneErrors, err = scoreTones(t, timed, stored, judge)
				total := toneErrors.total()
				t.Report(timed.Frames, fmt.Sprintf("%d wrong of %s", total.WrongTones,
					plural.Of(total.Judged, "synthetic syllable")))
				return err
			})
		}
	})
	if err != nil || plain.total().Frames == 0 {
		return Scored{}, timed.Explain(err)
	}
	plain.add(toneErrors)
	e.Breakdown, e.Skipped = plain.breakdown(in.Tones.Names), timed.Skipped()
	if alsoWithoutOffsets {
		moved.add(toneErrors)
		e.WithoutOffsets = new(moved.breakdown(in.Tones.Names))
	}
	return Scored{e, timed, plain}, nil
}

func reportDistortion(t *engine.Task, scores tally) {
	if total := scores.total(); total.Frames > 0 {
		t.Report(total.Frames, fmt.Sprintf("MCD %.3f dB", *total.Estimate().MCD))
	}
}

// Pool joins the results of ScoreAdapted, as if one voice had spoken for every speaker.
func (c Corpus) Pool(parts []Scored) (*result.Evaluation, error) {
	var pooled result.Evaluation
	all := tally{}
	for _, part := range parts {
		if part.Evaluation != nil {
			pooled = *part.Evaluation
			all.add(part.tally)
		}
	}
	if len(all) == 0 {
		return nil, errNothingToScore
	}
	pooled.Breakdown = all.breakdown(c.voice.Tones.Names)
	return &pooled, nil
}

// judgeOf returns the classifier by which a voice is scored, or nil.
func judgeOf(v, reference *model.Voice) *classifier.Model {
	if reference != nil && reference.Classifier != nil && v.Tones.Syllable != "" &&
		slices.Equal(reference.Tones.Names, v.Tones.Names) {
		return reference.Classifier
	}
	return v.Classifier
}

// timePhones gives some speakers' untimed speech the reference's alignments, pauses and pronunciations.
func (c Corpus) timePhones(r *engine.Run, s dataset.Speech, speakers []string) dataset.Speech {
	if s.Untimed == 0 {
		return s
	}
	aligned := c.times.OfSpeakers(speakers)
	s.TakeTimes(aligned)
	if s.Input.Language == nil {
		return s
	}
	own := s.Batches
	s.SetBatches(aligned.Batches)
	if s.Input.Coder != nil { // the codewords are the voice's own
		r.Stage(step("test codewords", 0), func(t *engine.Task) error {
			return codewords.Set(t, &s, nil, func(b, i int) protocol.CodewordPart {
				return protocol.CodewordPart{Labelled: own[b][i].Transcript}
			})
		})
	}
	return s
}

// alignWithReference follows the default recipe, so that no setting moves the reference.
func alignWithReference(r *engine.Run, in input.Input) dataset.Speech {
	given := in.Recipe
	in.Recipe = recipe.Default()
	in.Recipe.Corpus, in.Recipe.Analysis, in.Recipe.Jobs = given.Corpus, given.Analysis, given.Jobs
	if in.Reference == nil {
		in.Questions, in.Coder = in.Base.PlainQuestions(), nil
		s, m := baumwelch.Start(r, &in, nil)
		s, _ = baumwelch.TrainMonophones(r, s, m)
		return baumwelch.CheckAlignments(r, s)
	}
	in.Questions, in.Coder = in.Reference.Questions, in.Reference.Codewords()
	if in.Coder != nil {
		in.Tones = in.Reference.Tones
	}
	s, m := baumwelch.Start(r, &in, in.Reference.Model)
	return adaptation.Align(r, s, m)
}
