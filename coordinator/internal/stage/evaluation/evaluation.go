// Package evaluation holds the stages that score a voice against recordings.
package evaluation

import (
	"bytes"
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
	"github.com/tutti-speech/tutti/internal/prosody/classifier"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/result"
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

// Run scores a voice. Phones that have no times in their labels get them from
// the input's reference or, if that is nil, from the corpus alone. Either way
// the voice has no say, so all voices are scored on the same frames.
func Run(r *engine.Run, in *input.Input, v *model.Voice) (timed dataset.Speech, e *result.Evaluation, err error) {
	var untimed dataset.Speech
	var m baumwelch.Model
	if err = r.Follow(func() { untimed, m = baumwelch.Start(AsTest(r, "test "), in.ForVoice(v), v.Model) }); err != nil {
		return timed, nil, err
	}
	judge, reference := judgeOf(v, in.Reference), in.Reference
	e = &result.Evaluation{Reference: result.ReferenceLabels}
	switch {
	case untimed.Untimed == 0:
		if reference != nil && (judge == nil || judge != reference.Classifier) {
			r.Warn("the labels have times, so the reference model is not used")
		}
	case reference != nil:
		e.Reference = result.ReferenceModel
	default:
		e.Reference = result.ReferenceCorpus
		if untimed.Frames < baumwelch.MinSelfTimedFrames {
			r.Warn("the test corpus is too short to time its own phones, so the scores are rough; give a --reference")
		}
	}
	if v.Stress != nil {
		e.Stress = in.Recipe.Test.Stress
	}
	err = r.Follow(func() {
		timed = timePhones(r, untimed)
		free := untimed.Batches // without the reference's pauses and pronunciations
		if e.Stress == recipe.FromAudio {
			timed = latent.Measure(AsTest(r, "test "), timed, v.Stress)
			free = timed.Batches
		}
		var stored protocol.Voice
		r.Stage(step("scores", 0.5), func(t *engine.Task) (err error) {
			if stored, err = backend.Put(t, v, m.Hash); err != nil {
				return err
			}
			return scoreSpeech(t, timed, free, stored, e)
		})
		if judge != nil {
			r.Stage(step("tone error", 0.2), func(t *engine.Task) error { return scoreTones(t, timed, stored, judge, e) })
		}
	})
	e.Skipped = timed.Skipped()
	return timed, e, timed.Explain(err)
}

// judgeOf returns the classifier by which a voice is scored, or nil.
func judgeOf(v, reference *model.Voice) *classifier.Model {
	if reference != nil && reference.Classifier != nil && v.Tones.Syllable != "" &&
		slices.Equal(reference.Tones.Names, v.Tones.Names) {
		return reference.Classifier
	}
	return v.Classifier
}

// timePhones gives untimed speech the reference's alignments, pauses and pronunciations.
func timePhones(r *engine.Run, s dataset.Speech) dataset.Speech {
	if s.Untimed == 0 {
		return s
	}
	aligned := alignWithReference(AsTest(r, "reference: "), *s.Input)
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
		return s
	}
	in.Questions, in.Coder = in.Reference.Questions, in.Reference.Codewords()
	if in.Coder != nil {
		in.Tones = in.Reference.Tones
	}
	s, m := baumwelch.Start(r, &in, in.Reference.Model)
	return adaptation.Align(r, s, m)
}
