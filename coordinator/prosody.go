package coordinator

import (
	"context"
	"math"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/adaptation"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/baumwelch"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/clustering"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/contour"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/evaluation"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/recognition"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/tones"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/prosody/classifier"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/result"
)

// FitFujisaki fits the Fujisaki model to each utterance, and passes each fit to use. Phones that have
// no times in their labels get them from the voice or, if that is nil, from the corpus alone.
func (c commands) FitFujisaki(
	ctx context.Context, in *input.Input, v *model.Voice, use func(result.Fitted) error,
) (_ *result.Prosody, err error) {
	var start *hsmm.Model
	if v != nil {
		in, start = in.ForVoice(v), v.Model
	} else if in, err = in.ForTraining(); err != nil {
		return nil, err
	}
	if commands := in.Recipe.Tones.Commands; len(commands) > 0 {
		in.Tones.Commands = commands
	}
	if !in.HasTonalSyllables() {
		return nil, input.Badf("the Fujisaki model needs syllables and their tones; give a language that has tones or, " +
			"for labels of your own, --questions with tones.names, tones.pattern and tones.syllable_pattern; " +
			"--model structural needs neither")
	}
	if err := in.Tones.Validate(); err != nil {
		return nil, input.Badf("the settings under tones: %w", err)
	}
	return withCost(execute(ctx, c, func(r *engine.Run) (p *result.Prosody, err error) {
		var speech dataset.Speech
		var m baumwelch.Model
		if err := r.Follow(func() { speech, m = baumwelch.Start(r, in, start) }); err != nil {
			return nil, err
		}
		if speech.Untimed > 0 && v == nil && speech.Frames < baumwelch.MinSelfTimedFrames {
			r.Warn("the corpus is too short to time its own syllables, so the commands are rough; give a --voice")
		}
		err = r.Follow(func() {
			timed := speech
			if speech.Untimed > 0 && v == nil {
				timed, _ = baumwelch.TrainMonophones(r, speech, m)
			} else if speech.Untimed > 0 {
				timed = adaptation.Align(r, speech, m)
			}
			p = contour.Fit(r, timed, result.Fujisaki, use)
		})
		return p, speech.Explain(err)
	}))
}

// FitStructural is FitFujisaki for the structural model, which needs only audio.
func (c commands) FitStructural(
	ctx context.Context, in *input.Input, use func(result.Fitted) error,
) (*result.Prosody, error) {
	in = &input.Input{Recipe: in.Recipe, Corpus: in.Corpus, Scanned: in.Scanned}
	return withCost(execute(ctx, c, func(r *engine.Run) (p *result.Prosody, err error) {
		var d dataset.Dataset
		err = r.Follow(func() {
			d = dataset.Read(r, in, func(t *engine.Task, d dataset.Dataset) error {
				err := d.CheckSkipped()
				if err == nil {
					d.WarnOf(t, dataset.LeftOut(d.Skipped()))
				}
				return err
			})
			p = contour.Fit(r, dataset.Unaligned(d), result.Structural, use)
		})
		return p, d.Explain(err)
	}))
}

func withCost(p *result.Prosody, r *engine.Run, err error) (*result.Prosody, error) {
	if err != nil {
		return nil, err
	}
	p.Jobs, p.CPUSeconds, p.Warnings = costOf(r)
	p.FitCPUSeconds = r.Stages[len(r.Stages)-1].CPU.Seconds()
	return p, nil
}

// TestTones trains a tone classifier on the input's corpus, and tries it on the
// input's test corpus. Neutral names the tone that is not a full one, or is empty.
func (c commands) TestTones(ctx context.Context, in *input.Input, neutral string) (*result.ToneTest, error) {
	// The aligner must not know the tones, or the test's syllables would be cut to suit the answers.
	blind, defaults := *in, recipe.Default()
	blind.Recipe.Clustering, blind.Recipe.TonalFeatures = defaults.Clustering, defaults.TonalFeatures
	blind.Recipe.Stress, blind.Recipe.Backend = defaults.Stress, defaults.Backend
	in, err := blind.ForTraining()
	switch {
	case err != nil:
		return nil, err
	case !in.HasTonalSyllables():
		return nil, input.Badf("the labels must mark tones and syllables; " + input.SyllablesRemedy)
	case neutral != "" && !slices.Contains(in.Tones.Names, neutral):
		return nil, input.Badf("--neutral is %q; name one of the tones %s", neutral, strings.Join(in.Tones.Names, " "))
	}
	in.Recipe.Clustering.ToneQuestions, in.Recipe.Training.TiedPasses = false, 2

	test := &result.ToneTest{Tones: in.Tones.Names, Neutral: neutral}
	r, err := engine.Execute(ctx, c.env, func(r *engine.Run) error { return testTones(r, in, test) })
	if err != nil {
		return nil, err
	}
	test.Jobs, test.CPUSeconds, test.Warnings = costOf(r)
	return test, nil
}

func testTones(r *engine.Run, in *input.Input, into *result.ToneTest) error {
	var trained, tested dataset.Speech
	var m baumwelch.Model
	var judge *classifier.Model
	err := r.Follow(func() {
		trained, m = baumwelch.Start(r, in, nil)
		trained, m = baumwelch.TrainMonophones(r, trained, m)
		trained = recognition.DropSuspects(r, trained, m)
		trained, m, _ = clustering.Round(r, trained, m, 1)
		judge = tones.Train(r, trained, math.MaxInt)
	})
	if err != nil {
		return trained.Explain(err)
	} else if judge == nil {
		return input.Badf("the training corpus has nothing but pauses")
	}
	aligner := &model.Voice{Analysis: in.Analysis(), Questions: in.Questions, Language: in.Language, Tones: in.Tones}
	if aligner.Model, err = engine.Get(r.Task(), m.Hash, hsmm.DecodeModel); err != nil {
		return err
	}
	err = r.Follow(func() {
		test := evaluation.AsTest(r, "test ")
		tested, m = baumwelch.Start(test, in.Test.ForVoice(aligner), aligner.Model)
		tested = adaptation.Align(test, tested, m)
		tones.Test(test, tested.OfSpeakers(in.Test.ScoredSpeakers()), judge, into)
	})
	if err != nil {
		return tested.Explain(err)
	}
	tested.WarnOfOverlap(r.Task(), &trained.Dataset, "classifier")
	into.Skipped = append(trained.Skipped(), tested.Skipped()...)
	return nil
}
