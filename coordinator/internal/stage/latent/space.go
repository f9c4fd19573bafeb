package latent

import (
	"fmt"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/plural"
	"github.com/tutti-speech/tutti/internal/prosody/gplvm"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/store"
)

// fitSpaces fits all spaces side by side. One without syllables has a nil fit.
func fitSpaces(t *engine.Task, corpus *stress.Corpus, settings recipe.Latent) ([]*gplvm.Result, error) {
	spaces, dimensions := corpus.Spaces()
	t.Expect(len(spaces))
	return engine.Each(t, spaces, func(t *engine.Task, _ int, points gplvm.Points) (*gplvm.Result, error) {
		defer t.Advance(1)
		if len(points) == 0 {
			return nil, nil
		}
		options := gplvm.Options{
			Dimensions: dimensions, Inducing: settings.InducingPoints, Iterations: settings.Iterations,
			Shards: dataset.BatchCount(len(points), settings.JobSyllables),
		}
		if options.Shards > 1 {
			mapper := &jobMapper{stage: t, discard: func() {}}
			defer func() { mapper.discard() }()
			return gplvm.Fit(t.Context(), points, options, mapper)
		}
		hash, err := t.PutOutput(points.Encode)
		if err != nil {
			return nil, err
		}
		return engine.Fetch(t, protocol.FitSpace, protocol.FitSpaceArgs{Points: hash, Options: options}, gplvm.DecodeResult)
	})
}

// jobMapper is a gplvm.Mapper with a job for each shard. An evaluation takes two round
// trips. Its objects are deleted when the next begins, or a fit would leave gigabytes.
type jobMapper struct {
	stage, evaluation *engine.Task
	discard           func()
	shards            []store.Hash
}

func (m *jobMapper) Accumulate(shards []*gplvm.Shard) ([]*gplvm.Sums, error) {
	m.discard()
	m.evaluation, m.discard = m.stage.Scratch()
	m.shards = make([]store.Hash, len(shards))
	return engine.Each(m.evaluation, shards, func(t *engine.Task, i int, shard *gplvm.Shard) (_ *gplvm.Sums, err error) {
		if m.shards[i], err = t.Put(shard.Encode); err != nil {
			return nil, err
		}
		return engine.Fetch(t, protocol.SumLatents, m.shards[i], gplvm.DecodeSums)
	})
}

func (m *jobMapper) Differentiate(_ []*gplvm.Shard, a *gplvm.Adjoints) ([]*gplvm.Gradient, error) {
	adjoints, err := m.evaluation.Put(a.Encode)
	if err != nil {
		return nil, err
	}
	return engine.Each(m.evaluation, m.shards, func(t *engine.Task, _ int, shard store.Hash) (*gplvm.Gradient, error) {
		args := protocol.DifferentiateArgs{Shard: shard, Adjoints: adjoints}
		return engine.Fetch(t, protocol.DifferentiateLatents, args, gplvm.DecodeGradient)
	})
}

func describeFits(fits []*gplvm.Result) string {
	var spaces, syllables, iterations, unconverged int
	for _, fit := range fits {
		if fit != nil {
			spaces++
			syllables += len(fit.Latents)
			iterations = max(iterations, fit.Iterations)
			if !fit.Converged {
				unconverged++
			}
		}
	}
	note := fmt.Sprint(plural.Of(syllables, "syllable"), " in ", plural.Of(spaces, "space"))
	if unconverged > 0 {
		return fmt.Sprintf("%s, %d not converged after %s", note, unconverged, plural.Of(iterations, "iteration"))
	}
	return fmt.Sprint(note, ", converged in ", plural.Of(iterations, "iteration"))
}
