package coordinator

import (
	"fmt"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/adaptation"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/backend"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/baumwelch"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/clustering"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/codewords"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/latent"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/recognition"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/tones"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/prosody/classifier"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/protocol"
)

// parts is what the stages of a recipe make of a voice.
type parts struct {
	speech     dataset.Speech
	trees      clustering.Trees
	transforms []protocol.TransformResult // the speakers' last, though they are folded in by now
	classifier *classifier.Model
	decoder    recognition.Decoder
	stress     *stress.Model
	voice      protocol.Voice
	variance   backend.Variance
}

// train is the recipe of a new voice. A stage that the settings do not ask for passes its inputs on.
func train(r *engine.Run, in *input.Input) parts {
	speech, m := baumwelch.Start(r, in, nil)
	speech, m = baumwelch.TrainMonophones(r, speech, m)
	speech = recognition.DropSuspects(r, speech, m)
	judge := tones.Train(r, speech, tones.VoiceFrames)
	decoder := recognition.Train(r, speech)

	speech = codewords.AddTonal(r, speech, in.Recipe.TonalFeatures)
	speech, learned := latent.Learn(r, speech)
	var trees clustering.Trees
	for round := 1; round <= in.Recipe.Training.Rounds; round++ {
		speech, m, trees = clustering.Round(r, speech, m, round)
	}
	speech, m = adaptation.Train(r, speech, m)
	speech, m = codewords.UsePredicted(r, speech, m, in.Recipe.Codewords.MeanPasses)
	speech = baumwelch.CheckAlignments(r, speech)
	baumwelch.WarnOfLittleSpeech(r, speech)
	average := adaptation.Average(r, speech, m)

	voice := backend.Train(r, speech, average, learned)
	variance := backend.MeasureVariance(r, speech, voice)
	return parts{speech, trees, m.Transforms, judge, decoder, learned.Model, voice, variance}
}

// adapt is the recipe that turns the input's voice into that of its one speaker. Every
// transform is folded in, so the result is a voice like any other.
func adapt(r *engine.Run, in *input.Input) parts {
	base, settings := in.Base, &in.Recipe
	pass := func(name, phase string) baumwelch.Pass {
		return baumwelch.Pass{Name: name, Phase: phase, LabelTimes: settings.Adapt.LabelTimes}
	}
	speech, m := baumwelch.Start(r, in, base.Model)
	speech = baumwelch.Align(r, speech, m, pass("average voice", "average"))
	speech = baumwelch.Choose(r, speech, m, "choices")
	speech = recognition.DropSuspects(r, speech, m)

	if base.Tonal != nil {
		m = adaptation.Transform(r, speech, m, pass("transform to align", "codewords"), settings.SATOptions())
		speech = baumwelch.Align(r, speech, m, pass("alignment", "codewords"))
		speech = codewords.AddTonal(r, speech, base.Tonal.Set)
	}
	if base.Stress != nil {
		speech = latent.Measure(r, speech, base.Stress)
	}
	for round := 1; round <= settings.Adapt.Rounds; round++ {
		m = adaptation.Transform(r, speech, m, pass(fmt.Sprint("transform ", round), "transformed"), settings.AdaptOptions())
	}
	speech, own := adaptation.MAP(r, speech, adaptation.Fold(r, speech, m))
	speech, own = codewords.UsePredicted(r, speech, own, 0)
	speech = baumwelch.Align(r, speech, own, pass("adapted voice", "adapted"))
	speech = baumwelch.CheckAlignments(r, speech)
	speech.Preferred = base.Preferred // a few sentences say less about words than the average voice's corpus did

	decoder := recognition.Train(r, speech)
	voice := protocol.Voice{Analysis: base.Analysis, Model: own.Hash, Backend: base.Traits().Name}
	variance := backend.MeasureVariance(r, speech, voice)
	return parts{speech, clustering.Trees{}, m.Transforms, base.Classifier, decoder, base.Stress, voice, variance}
}
