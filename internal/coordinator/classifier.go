package coordinator

import (
	"context"
	"slices"

	"github.com/tutti-speech/tutti/internal/prosody/classifier"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

// classifierFrames, 22 minutes, is about as much speech as a voice's tone classifier learns from.
const classifierFrames = 1 << 18

// classifierPlan trains a tone classifier on about so many frames of an aligned
// corpus. It is empty unless the labels mark tones and syllables.
func classifierPlan(input *Input, frames int) []planned {
	if !input.hasTonalSyllables() {
		return nil
	}
	return []planned{{step{"tone classifier", kindClassifier, "tone classifier", 1}, func(t *training, ctx context.Context) (finding, error) {
		return t.trainClassifier(ctx, frames)
	}}}
}

type classifierInput struct {
	Work  []protocol.MeasureSyllablesArgs
	Tones int
}

type classifierOutput struct {
	Classifier store.Hash `json:"classifier,omitzero"` // zero if there are no syllables
	Syllables  int        `json:"syllables"`
}

func (t *training) trainClassifier(ctx context.Context, frames int) (finding, error) {
	all := t.syllableWork(protocol.MeasureSyllablesArgs{})
	in := classifierInput{protocol.Pick(all, t.data.sample(frames)), len(t.data.input.tones.Names)}
	out, err := remember(ctx, t.run, in, func() (out classifierOutput, err error) {
		measured, err := t.measureSyllables(ctx, in.Work)
		if err != nil {
			return out, err
		}
		var groups [][]protocol.Measured
		for batches := range slices.Chunk(measured, fanIn) {
			var group []protocol.Measured
			for _, own := range slices.Concat(batches...) {
				group, out.Syllables = append(group, own.Natural), out.Syllables+own.Syllables
			}
			groups = append(groups, group)
		}
		for pass := 0; pass < classifier.Passes && out.Syllables > 0; pass++ {
			sums, err := each(ctx, t.run, groups, func(ctx context.Context, _ int, speech []protocol.Measured) (store.Hash, error) {
				return call(ctx, t.run, protocol.AccumulateTones, protocol.AccumulateTonesArgs{Tones: in.Tones, Classifier: out.Classifier, Speech: speech})
			})
			if err == nil {
				out.Classifier, err = call(ctx, t.run, protocol.EstimateTones, sums)
			}
			if err != nil {
				return out, err
			}
		}
		return out, nil
	})
	if err == nil && out.Syllables > 0 {
		t.classifier, err = get(ctx, t.run, out.Classifier, classifier.Decode)
	}
	return finding{frames: t.data.frames * len(in.Work) / len(all), note: plural(out.Syllables, "syllable")}, err
}

// syllableWork completes the arguments for each batch.
func (t *training) syllableWork(args protocol.MeasureSyllablesArgs) []protocol.MeasureSyllablesArgs {
	return perBatch(t, func(speech protocol.Aligned) protocol.MeasureSyllablesArgs {
		args.Speech, args.Analysis = speech, t.recipe.analysis()
		return args
	})
}

// measureSyllables gives each speaker's share of a batch the statistics of all their shares.
func (t *training) measureSyllables(ctx context.Context, work []protocol.MeasureSyllablesArgs) ([][]protocol.MeasuredSpeaker, error) {
	batches, err := callEach(ctx, t.run, protocol.MeasureSyllables, work)
	if err != nil {
		return nil, err
	}
	natural, rival := make([]classifier.Speaker, len(t.data.speakers)), make([]classifier.Speaker, len(t.data.speakers))
	for _, own := range slices.Concat(batches...) {
		natural[own.Speaker].Add(own.Natural.Speaker)
		rival[own.Speaker].Add(own.Rival.Speaker)
	}
	for b, batch := range batches {
		for i, own := range batch {
			batch[i].Natural.Speaker, batch[i].Rival.Speaker = natural[own.Speaker], rival[own.Speaker]
			if !work[b].Model.IsZero() {
				batch[i].Rival.Speaker = rival[own.Speaker].WithRangeOf(natural[own.Speaker])
			}
		}
	}
	return batches, nil
}
