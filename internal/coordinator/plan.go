package coordinator

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/store"
)

// planned is a step with the work that it does.
type planned struct {
	step
	do func(t *training, ctx context.Context) (finding, error)
}

// announce tells the display of all the stages that are to come.
func (r *run) announce(plans ...[]planned) {
	stages, cost := 0, 0.0
	for _, plan := range plans {
		for _, s := range plan {
			stages, cost = stages+1, cost+s.cost
		}
	}
	r.display.Plan(stages, cost)
}

// follow runs a plan over a corpus. Its first stage must prepare the dataset.
func (r *run) follow(ctx context.Context, input *Input, plan []planned) (*training, error) {
	t := &training{run: r, recipe: &input.Recipe, data: &dataset{input: input}}
	r.resumable = true
	return t, t.goOn(ctx, plan)
}

func (t *training) goOn(ctx context.Context, plan []planned) error {
	for _, s := range plan {
		if err := t.stage(ctx, s.step, func(ctx context.Context) (finding, error) { return s.do(t, ctx) }); err != nil {
			return t.data.blame(err)
		}
	}
	return nil
}

// withVoice has a plan start out with the parts of a voice other than its HSMM.
func withVoice(plan []planned, v *model.Voice) []planned {
	first := plan[0].do
	plan[0].do = func(t *training, ctx context.Context) (_ finding, err error) {
		if t.classifier, t.stress = v.Classifier, v.Stress; v.Stress != nil {
			t.backend.Stress, err = t.put(ctx, v.Stress.Encode)
		}
		if err == nil {
			err = t.putRegression(ctx, v.Regression)
		}
		if err != nil {
			return finding{}, err
		}
		return first(t, ctx)
	}
	return plan
}

// featuresPlan turns the corpus into shards, and starts from the given model or,
// if that is nil, from monophones that are yet to be estimated.
func featuresPlan(start *hsmm.Model) []planned {
	return []planned{{step{"features", kindFeatures, "features", 14}, func(t *training, ctx context.Context) (finding, error) {
		data, err := prepareDataset(ctx, t.run, t.data.input)
		if err == nil {
			err = data.checkSkipped()
		}
		if err == nil {
			err = cmp.Or(data.checkFit(t.run, start), data.checkRegressionSize())
		}
		if err != nil {
			return finding{}, err
		}
		if t.data = data; len(data.Unknown) > 0 {
			t.warn("%s", data.describeUnknown())
		}
		if t.recipe.fixed == nil { // a voice that exists has no gaps to fill
			data.warnOfProblems(t.run)
			data.warnOfGaps(t.run)
		}
		m := start
		if t.blank = m == nil; t.blank {
			m = hsmm.NewMonophones(t.recipe.analysis().Streams(), slices.Sorted(maps.Keys(t.data.Phones)))
		}
		t.alignments = make([]store.Hash, len(t.data.batches))
		t.model, err = t.put(ctx, m.Encode)
		return finding{frames: data.frames, note: data.describe()}, err
	}}}
}
