package coordinator

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/tutti-speech/tutti/internal/jobs"
	"github.com/tutti-speech/tutti/internal/speech/classifier"
	"github.com/tutti-speech/tutti/internal/speech/hsmm"
	"github.com/tutti-speech/tutti/internal/speech/stress"
	"github.com/tutti-speech/tutti/internal/speech/voice"
	"github.com/tutti-speech/tutti/internal/store"
)

// training is a model at work on a corpus: the state that one stage hands to the next.
type training struct {
	*run
	data   *dataset
	recipe *Recipe

	model      store.Hash
	blank      bool                   // the model is yet to be estimated
	alignments []store.Hash           // one for each batch
	totals     []jobs.Totals          // of the last pass
	untied     untiedOutput           // of the last untied pass
	cohorts    []int32                // of each speaker, at the last clustering
	styles     []hsmm.Style           // of the last clustering
	preferred  map[string]int         // pronunciations, at the last choice
	transforms []jobs.TransformResult // of each speaker; passes see speech through them
	maps       [][]int                // the sizes of the last transforms, even once they are folded
	variance   []voice.GlobalVariance
	logGain    float32
	classifier *classifier.Model // of tones
	recogniser store.Hash        // of phones
	counts     store.Hash        // of words, and of the recogniser's confusions
	backend    jobs.Backend
	stress     *stress.Model
	stressed   [][]store.Hash // for each part of each batch, its transcript with the stress that was measured
}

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

// follow runs a plan over a corpus. Every plan starts with featuresPlan.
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
func withVoice(plan []planned, v *voice.Voice) []planned {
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
			m = hsmm.NewMonophones(voice.Streams(t.recipe.analysis()), slices.Sorted(maps.Keys(t.data.Phones)))
		}
		t.alignments = make([]store.Hash, len(t.data.batches))
		t.model, err = t.put(ctx, m.Encode)
		return finding{frames: data.frames, note: data.describe()}, err
	}}}
}

// timedReach is how far training looks from an alignment that began at label times, in frames.
const timedReach = 48

// passPlan is one pass, after that many others since the model last changed much.
func passPlan(recipe *Recipe, s step, use passUse, since int) planned {
	search := recipe.search(since)
	search.LabelTimes = s.kind == kindInitialise
	if use == toEstimate || use == forClustering {
		search.Reach = timedReach
	}
	switch s.cost = 1; {
	case search.Exhaustive || search.Audit:
		s.cost = 12
	case search.Scout || use == forClustering:
		s.cost = 2.5
	}
	return planned{s, func(t *training, ctx context.Context) (finding, error) { return t.pass(ctx, search, use) }}
}

// parts returns some parts of a batch, with their speakers' transforms.
func (t *training) parts(parts []jobs.Part) []jobs.Part {
	if t.transforms == nil {
		return parts
	}
	parts = slices.Clone(parts)
	for i := range parts {
		parts[i].Transform = t.transforms[parts[i].Speaker].Transform
	}
	return parts
}

// batch returns a batch with its alignment, as it was recorded.
func (t *training) batch(i int) jobs.Aligned {
	return jobs.Aligned{Parts: t.data.batches[i], Alignment: t.alignments[i]}
}

// state is all that a stage's jobs can see of a training.
type state struct {
	Model      store.Hash
	Batches    store.Hash // of their description
	Alignments []store.Hash
	Transforms []jobs.TransformResult
}

func (t *training) state() state { return state{t.model, t.data.id, t.alignments, t.transforms} }

// total adds up the last pass over all speakers.
func (t *training) total() (total jobs.Totals) {
	for _, speaker := range t.totals {
		total.Add(speaker)
	}
	return total
}
