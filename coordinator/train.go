package coordinator

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/tutti-speech/tutti/internal/trace"
	"github.com/tutti-speech/tutti/jobs"
	"github.com/tutti-speech/tutti/pkg/hsmm"
	"github.com/tutti-speech/tutti/pkg/store"
	"github.com/tutti-speech/tutti/pkg/voice"
)

// Result is a trained voice, and the account of its training.
type Result struct {
	Voice   *voice.Voice
	Summary Summary
	Trace   *trace.Trace
}

// training is the state that one stage hands to the next.
type training struct {
	*run
	data   *dataset
	recipe *Recipe

	model      store.Hash
	alignments []store.Hash  // one for each batch
	totals     []jobs.Totals // of the last pass
	untied     untiedOutput  // of the last untied pass
	cohorts    []int32       // of each speaker, at the last clustering
}

// planned is a step with the work that it does.
type planned struct {
	step
	do func(t *training, ctx context.Context) (finding, error)
}

// Train runs the recipe.
func Train(ctx context.Context, env Environment, input *Input) (*Result, error) {
	steps, cost := plan(&input.Recipe), featuresStep.cost
	for _, s := range steps {
		cost += s.cost
	}
	env.Display.Plan(len(steps)+1, cost)

	var t *training
	trained := &voice.Voice{Analysis: input.Recipe.analysis(), Questions: input.Questions}
	r, err := execute(ctx, env, func(ctx context.Context, r *run) (err error) {
		t = &training{run: r, recipe: &input.Recipe}
		if t.data, err = prepare(ctx, r, input); err != nil {
			return err
		}
		t.data.warnOfGaps(r)
		blank := hsmm.NewMonophones(voice.Streams(trained.Analysis), slices.Sorted(maps.Keys(t.data.phones)))
		if t.model, err = r.put(ctx, blank.Encode); err != nil {
			return err
		}
		t.alignments = make([]store.Hash, len(t.data.batches))
		for _, s := range steps {
			if err := r.stage(ctx, s.step, func(ctx context.Context) (finding, error) { return s.do(t, ctx) }); err != nil {
				return err
			}
		}
		trained.Model, err = get(ctx, r, t.model, hsmm.DecodeModel)
		return err
	})
	if err != nil {
		return nil, err
	}
	return &Result{trained, t.summary(trained.Model), &r.trace}, nil
}

// plan lists the stages that follow the features.
func plan(recipe *Recipe) []planned {
	var steps []planned
	pruning := recipe.Pruning
	scouts := 1 + recipe.Training.InitialPasses + pruning.ScoutPasses
	add := func(name, kind, phase string, untied bool) {
		search, cost := hsmm.Search{Exhaustive: true}, 15.0
		if pruning.Enabled {
			search, cost = hsmm.Search{Margin: pruning.Margin, Memory: pruning.Memory, Scout: scouts > 0, Audit: pruning.Audit}, 1
		}
		if search.Scout || untied {
			cost++
		}
		search.LabelTimes, scouts = kind == kindInitialise, scouts-1
		steps = append(steps, planned{step{name, kind, phase, cost}, func(t *training, ctx context.Context) (finding, error) {
			return t.pass(ctx, search, untied)
		}})
	}

	add("even split", kindInitialise, "initial", false)
	for pass := 1; pass <= recipe.Training.InitialPasses; pass++ {
		add(fmt.Sprintf("initial pass %d", pass), kindInitialise, "initial", false)
	}
	for pass := 1; pass <= recipe.Training.MonophonePasses; pass++ {
		add(fmt.Sprintf("monophone pass %d", pass), kindAccumulate, "monophone", false)
	}
	for round := 1; round <= recipe.Training.Rounds; round++ {
		untied, clustering, tied := fmt.Sprint("untied ", round), fmt.Sprint("clustering ", round), fmt.Sprint("tied ", round)
		add(untied, kindAccumulate, untied, true)
		steps = append(steps, planned{step{clustering, kindCluster, clustering, 5}, (*training).cluster})
		scouts = pruning.ScoutPasses
		for pass := 1; pass <= recipe.Training.TiedPasses; pass++ {
			add(fmt.Sprintf("%s, pass %d", tied, pass), kindAccumulate, tied, false)
		}
	}
	return steps
}
