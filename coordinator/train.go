package coordinator

import (
	"context"
	"fmt"

	"github.com/tutti-speech/tutti/internal/trace"
	"github.com/tutti-speech/tutti/pkg/hsmm"
	"github.com/tutti-speech/tutti/pkg/voice"
)

// Result is a trained or adapted voice, and the account of its making.
type Result struct {
	Voice   *voice.Voice
	Summary Summary
	Samples []Sample
	Trace   *trace.Trace
}

// Train runs the recipe.
func Train(ctx context.Context, env Environment, input *Input) (*Result, error) {
	recipe := &input.Recipe
	plan := append(featuresPlan(nil), monophonePlan(recipe)...)
	for round := 1; round <= recipe.Training.Rounds; round++ {
		plan = append(plan, clusteringPlan(recipe, round)...)
	}
	for round := 1; round <= recipe.SAT.Rounds && len(input.Corpus.Speakers) > 1; round++ {
		plan = append(plan, adaptivePlan(recipe, round)...)
	}
	return makeVoice(ctx, env, input, plan, nil)
}

// makeVoice follows a plan, adds global variance, and scores the voice if there is a test corpus.
func makeVoice(ctx context.Context, env Environment, input *Input, plan []planned, base *voice.Voice) (*Result, error) {
	if input.Recipe.GlobalVariance {
		plan = append(plan, planned{step{"global variance", kindVariance, "global variance", 0.3}, (*training).globalVariance})
	}
	announce(env, plan)
	var t *training
	var evaluation *Evaluation
	result := &Result{Voice: &voice.Voice{Analysis: input.Recipe.analysis(), Questions: input.Questions}}
	r, err := execute(ctx, env, func(ctx context.Context, r *run) (err error) {
		if t, err = r.follow(ctx, input, plan); err != nil {
			return err
		}
		if result.Voice.Model, err = get(ctx, r, t.model, hsmm.DecodeModel); err != nil {
			return err
		}
		result.Voice.GlobalVariance, result.Voice.LogGain = t.variance, t.logGain
		shown := t
		if input.Test != nil {
			if shown, evaluation, err = r.evaluate(ctx, input.Test, result.Voice, nil, plan); err != nil {
				return err
			}
			if shared := shown.data.sharedWith(t.data); shared > 0 {
				r.warn("%s of the test corpus also went into the voice, so the scores flatter it", plural(shared, "recording"))
			}
		}
		result.Samples, err = shown.samples(ctx, input.Test != nil)
		return err
	})
	if err != nil {
		return nil, err
	}
	result.Summary, result.Trace = t.summary(result.Voice.Model, base != nil), &r.trace
	result.Summary.Test = evaluation
	return result, result.Voice.Validate()
}

func monophonePlan(recipe *Recipe) []planned {
	plan := []planned{passPlan(recipe, step{name: "even split", kind: kindInitialise, phase: "initial"}, toEstimate, 0)}
	for pass := 1; pass <= recipe.Training.InitialPasses; pass++ {
		s := step{name: fmt.Sprint("initial pass ", pass), kind: kindInitialise, phase: "initial"}
		plan = append(plan, passPlan(recipe, s, toEstimate, 0))
	}
	for pass := 1; pass <= recipe.Training.MonophonePasses; pass++ {
		s := step{name: fmt.Sprint("monophone pass ", pass), kind: kindAccumulate, phase: "monophone"}
		plan = append(plan, passPlan(recipe, s, toEstimate, pass-1))
	}
	return plan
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
