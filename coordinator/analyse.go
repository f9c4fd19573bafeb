package coordinator

import (
	"context"
	"iter"

	"github.com/tutti-speech/tutti/pkg/corpus"
	"github.com/tutti-speech/tutti/pkg/feature"
	"github.com/tutti-speech/tutti/pkg/shard"
)

// Features is an utterance with what its analysis gave.
type Features struct {
	corpus.Utterance
	Speaker   string
	Recording shard.Recording
}

// Analyse makes the features of a corpus with a voice's analysis, or finds them
// in the store, and passes them to use a shard at a time. use is called again
// if the store needs repair. Analyse returns the files that it left out.
func Analyse(ctx context.Context, env Environment, input *Input, config feature.Config, use func(iter.Seq2[Features, error]) error) (skipped []corpus.Skipped, err error) {
	settings := &input.Recipe.Analysis
	settings.SampleRate, settings.Order, settings.Alpha = config.SampleRate, config.Order, config.Alpha
	env.Display.Plan(1, featuresStep.cost)
	_, err = execute(ctx, env, func(ctx context.Context, r *run) error {
		data, err := prepare(ctx, r, input)
		if err != nil {
			return err
		}
		skipped = data.allSkipped()
		return use(data.features(ctx, r))
	})
	return skipped, err
}

func (d *dataset) features(ctx context.Context, r *run) iter.Seq2[Features, error] {
	return func(yield func(Features, error) bool) {
		for _, speaker := range d.speakers {
			for _, s := range speaker.shards {
				stored, err := get(ctx, r, s.Shard, shard.Decode)
				if err != nil {
					yield(Features{}, err)
					return
				}
				for _, u := range s.utterances {
					if !yield(Features{u.Utterance, speaker.Name, stored.Recordings[u.recording]}, nil) {
						return
					}
				}
			}
		}
	}
}
