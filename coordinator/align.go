package coordinator

import (
	"context"
	"iter"

	"github.com/tutti-speech/tutti/pkg/corpus"
	"github.com/tutti-speech/tutti/pkg/hsmm"
	"github.com/tutti-speech/tutti/pkg/shard"
	"github.com/tutti-speech/tutti/pkg/voice"
)

// Recording is an utterance with what a run found out about it.
type Recording struct {
	corpus.Utterance
	Speaker   string
	Features  shard.Recording // from Analyse
	StateEnds []int32         // from Align
}

// Recordings yields a corpus a batch at a time, so that it need not fit in memory.
type Recordings = iter.Seq2[Recording, error]

// Analyse makes the features of a corpus with a voice's analysis, or finds them
// in the store, and passes them to use, which is called again if the store needs
// repair. It returns the files that it left out.
func Analyse(ctx context.Context, env Environment, input *Input, v *voice.Voice, use func(Recordings) error) ([]corpus.Skipped, error) {
	return visit(ctx, env, input.forVoice(v), featuresPlan(v.Model), use)
}

// Align is Analyse for the times of states.
func Align(ctx context.Context, env Environment, input *Input, v *voice.Voice, use func(Recordings) error) ([]corpus.Skipped, error) {
	input = input.forVoice(v)
	return visit(ctx, env, input, append(featuresPlan(v.Model), alignmentPlan(&input.Recipe)...), use)
}

// alignmentPlan fits the model to each speaker first, as an average voice is like none of them.
func alignmentPlan(recipe *Recipe) []planned {
	return []planned{
		transformPlan(recipe, "transforms 1", "alignment", recipe.satOptions(), 0),
		transformPlan(recipe, "transforms 2", "alignment", recipe.satOptions(), 0),
		passPlan(recipe, step{name: "alignment", kind: kindAccumulate, phase: "alignment"}, toAlign, 0),
	}
}

func visit(ctx context.Context, env Environment, input *Input, plan []planned, use func(Recordings) error) (skipped []corpus.Skipped, err error) {
	announce(env, plan)
	_, err = execute(ctx, env, func(ctx context.Context, r *run) error {
		t, err := r.follow(ctx, input, plan)
		if err != nil {
			return err
		}
		skipped = t.data.allSkipped()
		return use(func(yield func(Recording, error) bool) {
			for b := range t.data.batches {
				recordings, err := t.recordings(ctx, b)
				if err != nil {
					yield(Recording{}, err)
					return
				}
				for _, recording := range recordings {
					if !yield(recording, nil) {
						return
					}
				}
			}
		})
	})
	return skipped, err
}

// recordings returns a batch's alignments if it has any, and else its features.
func (t *training) recordings(ctx context.Context, batch int) (all []Recording, err error) {
	var alignments []hsmm.Alignment
	if !t.alignments[batch].IsZero() {
		if alignments, err = get(ctx, t.run, t.alignments[batch], hsmm.DecodeAlignments); err != nil {
			return nil, err
		}
	}
	for i, s := range t.data.shards[batch] {
		var stored *shard.Shard
		if alignments == nil {
			if stored, err = get(ctx, t.run, s.Shard, shard.Decode); err != nil {
				return nil, err
			}
		}
		for _, u := range s.utterances {
			recording := Recording{Utterance: u.Utterance, Speaker: t.data.speakers[t.data.batches[batch][i].Speaker].Name}
			if stored != nil {
				recording.Features = stored.Recordings[u.recording]
			} else if recording.StateEnds, alignments = alignments[0].Ends, alignments[1:]; recording.StateEnds == nil {
				continue // skipped
			}
			all = append(all, recording)
		}
	}
	return all, nil
}
