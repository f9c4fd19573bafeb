package coordinator

import (
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/prosody/codeword"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/trace"
)

// Result is a trained or adapted voice, and the account of its making.
type Result struct {
	Voice   *model.Voice
	Summary Summary
	Samples []Sample
	Trace   *trace.Trace
	// Corpus lists what the voice was made from. CorpusID follows from that audio and its labels.
	Corpus   iter.Seq[Used]
	CorpusID store.Hash
}

// Train runs the recipe.
func Train(ctx context.Context, env Environment, input *Input) (*Result, error) {
	input, err := input.forTraining()
	if err != nil {
		return nil, InputError{err}
	}
	return makeVoice(ctx, env, input, trainingPlan(input))
}

func trainingPlan(input *Input) []planned {
	recipe := &input.Recipe
	plan := append(featuresPlan(nil), monophonePlan(input)...)
	plan = append(plan, suspectsPlan(input, nil)...)
	plan = append(plan, classifierPlan(input, classifierFrames)...)
	plan = append(plan, decoderPlan(input, nil)...)
	plan = append(plan, tonalPlan(recipe.TonalFeatures)...)
	plan = append(plan, stressPlan(recipe)...)
	for round := 1; round <= recipe.Training.Rounds; round++ {
		plan = append(plan, clusteringPlan(recipe, round)...)
	}
	adaptive := recipe.SAT.Rounds > 0 && len(input.Corpus.Speakers) > 1
	for round := 1; round <= recipe.SAT.Rounds && adaptive; round++ {
		plan = append(plan, adaptivePlan(recipe, round)...)
	}
	plan = append(plan, meansPlan(input, recipe.Codewords.MeanPasses)...)
	if adaptive {
		plan = append(plan, planned{step{"average speaker", kindTransform, "average speaker", 0.3}, (*training).average})
	}
	return append(plan, regressionPlan(recipe)...)
}

func makeVoice(ctx context.Context, env Environment, input *Input, plan []planned) (*Result, error) {
	var result *Result
	r, err := execute(ctx, env, func(ctx context.Context, r *run) (err error) {
		result, err = r.makeVoice(ctx, input, plan)
		return err
	})
	if err != nil {
		return nil, err
	}
	result.Summary.WallSeconds = r.trace.Wall.Seconds()
	return result, nil
}

// makeVoice follows a plan, adds global variance, and scores the voice if there is a test corpus.
func (r *run) makeVoice(ctx context.Context, input *Input, plan []planned) (*Result, error) {
	if input.Recipe.GlobalVariance {
		plan = append(slices.Clip(plan), planned{step{"global variance", kindVariance, "global variance", 0.3}, (*training).globalVariance})
	}
	v := &model.Voice{Analysis: input.Recipe.analysis(), Questions: codeword.FieldsOf(input.coder).Plain(input.Questions), Language: input.Language, Tones: input.tones}
	if input.Test != nil {
		if err := checkReference(input.Test.Reference, v); err != nil {
			return nil, err
		}
	}
	r.announce(plan)
	t, err := r.follow(ctx, input, plan)
	if err != nil {
		return nil, err
	}
	if v.Model, err = get(ctx, r, t.model, hsmm.DecodeModel); err != nil {
		return nil, err
	}
	v.GlobalVariance, v.LogGain, v.Preferred, v.Classifier = t.variance, t.logGain, t.preferred, t.classifier
	v.Questions, v.Tonal, v.Stress = t.data.input.Questions, t.data.input.means(), t.stress
	if v.Regression, err = t.getRegression(ctx); err != nil {
		return nil, err
	}
	if err := t.getDecoder(ctx, v); err != nil {
		return nil, err
	}

	var evaluation *Evaluation
	shown := t
	if input.Test != nil {
		if shown, evaluation, err = r.evaluate(ctx, input.Test, v, plan); err != nil {
			return nil, err
		}
		if shared := shown.data.sharedWith(t.data); shared > 0 {
			r.warn("%s of the test corpus also went into the voice, so the scores flatter it", plural(shared, "recording"))
		}
	}
	samples, err := shown.samples(ctx, input.Test != nil)
	if err != nil {
		return nil, err
	}
	result := &Result{Voice: v, Summary: t.summary(v.Model), Samples: samples, Trace: &r.trace, Corpus: t.data.used, CorpusID: t.data.origin}
	result.Summary.Test, result.Summary.Backend = evaluation, input.Recipe.Backend
	if v.Stress != nil {
		result.Summary.Stress = v.Stress.Projection()
	}
	return result, v.Validate()
}

// monophonePlan makes its choices three times: as soon as the models can tell
// speech from silence, when they have settled, and for clustering.
func monophonePlan(input *Input) []planned {
	const beforeChoosing = 2 // passes
	recipe := &input.Recipe
	plan := []planned{passPlan(recipe, step{name: "even split", kind: kindInitialise, phase: "initial"}, toEstimate, 0)}
	for pass := 1; pass <= recipe.Training.InitialPasses; pass++ {
		if pass == beforeChoosing+1 {
			plan = append(plan, choosePlan(input, "first choices")...)
		}
		s := step{name: fmt.Sprint("initial pass ", pass), kind: kindInitialise, phase: "initial"}
		plan = append(plan, passPlan(recipe, s, toEstimate, 0))
	}
	for pass := 1; pass <= recipe.Training.MonophonePasses; pass++ {
		if pass == 1 {
			plan = append(plan, choosePlan(input, "choices")...)
		}
		s := step{name: fmt.Sprint("monophone pass ", pass), kind: kindAccumulate, phase: "monophone"}
		plan = append(plan, passPlan(recipe, s, toEstimate, pass-1))
	}
	return append(plan, choosePlan(input, "last choices")...)
}

func clusteringPlan(recipe *Recipe, round int) []planned {
	untied, clustering, tied := fmt.Sprint("untied ", round), fmt.Sprint("clustering ", round), fmt.Sprint("tied ", round)
	// The untied pass goes on with the model of the passes before it.
	before := recipe.Training.TiedPasses
	if round == 1 {
		before = recipe.Training.MonophonePasses
	}
	plan := []planned{
		passPlan(recipe, step{name: untied, kind: kindAccumulate, phase: untied}, forClustering, before),
		{step{clustering, kindCluster, clustering, 7}, (*training).cluster},
	}
	for pass := 1; pass <= recipe.Training.TiedPasses; pass++ {
		s := step{name: fmt.Sprintf("%s, pass %d", tied, pass), kind: kindAccumulate, phase: tied}
		plan = append(plan, passPlan(recipe, s, toEstimate, pass-1))
	}
	return plan
}

// adaptivePlan is a round of speaker adaptive training.
func adaptivePlan(recipe *Recipe, round int) []planned {
	phase := fmt.Sprint("adaptive ", round)
	plan := []planned{transformPlan(recipe, phase+", transforms", phase, recipe.satOptions(), 1)}
	for pass := 1; pass <= recipe.SAT.Passes; pass++ {
		s := step{name: fmt.Sprintf("%s, pass %d", phase, pass), kind: kindAccumulate, phase: phase}
		plan = append(plan, passPlan(recipe, s, toEstimate, pass-1))
	}
	return plan
}
