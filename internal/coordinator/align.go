package coordinator

import (
	"context"
	"iter"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/text/label"
)

// Recording is an utterance with what a run found out about it.
type Recording struct {
	corpus.Utterance
	Speaker string
	// Labels are those made from a transcript. They are empty where Utterance.Label holds labels.
	Labels    label.Sequence
	Words     []shard.Word    // of that transcript
	Features  shard.Recording // from Analyse
	StateEnds []int32         // from Align
}

// Recordings yields a corpus a batch at a time, so that it need not fit in memory.
type Recordings = iter.Seq2[Recording, error]

// Analyse makes the features of a corpus with a voice's analysis, or finds them
// in the store, and passes them to use, which is called again if the store needs
// repair. It returns the files that it left out.
func Analyse(ctx context.Context, env Environment, input *Input, v *model.Voice, use func(Recordings) error) ([]corpus.Skipped, error) {
	input, plan := input.forVoice(v), featuresPlan(v.Model)
	if v.Language != nil { // the labels depend on what was said
		plan = append(plan, alignmentPlan(input)...)
	}
	return visit(ctx, env, input, plan, true, use)
}

// Align is Analyse for the times of states.
func Align(ctx context.Context, env Environment, input *Input, v *model.Voice, use func(Recordings) error) ([]corpus.Skipped, error) {
	input = input.forVoice(v)
	return visit(ctx, env, input, append(featuresPlan(v.Model), alignmentPlan(input)...), false, use)
}

// alignmentPlan fits the model to each speaker first, as an average voice is like none of them.
func alignmentPlan(input *Input) []planned {
	recipe := &input.Recipe
	transform := func(name string) planned { return transformPlan(recipe, name, "alignment", recipe.satOptions(), 0) }
	align := func(name string) planned {
		return passPlan(recipe, step{name: name, kind: kindAccumulate, phase: "alignment"}, toAlign, 0)
	}
	plan := []planned{transform("transforms 1")}
	if choices := choosePlan(input, "choices"); choices != nil {
		plan = append(append(plan, align("first alignment")), choices...)
	}
	return append(plan, transform("transforms 2"), align("alignment"))
}

func visit(ctx context.Context, env Environment, input *Input, plan []planned, features bool, use func(Recordings) error) (skipped []corpus.Skipped, err error) {
	_, err = execute(ctx, env, func(ctx context.Context, r *run) error {
		r.announce(plan)
		t, err := r.follow(ctx, input, plan)
		if err != nil {
			return err
		}
		skipped = t.data.allSkipped()
		return use(func(yield func(Recording, error) bool) {
			for b := range t.data.batches {
				recordings, err := t.recordings(ctx, b, features)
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

// recordings returns a batch with its alignments if it has any, and its features if asked.
func (t *training) recordings(ctx context.Context, batch int, features bool) (all []Recording, err error) {
	var alignments []hsmm.Alignment
	if !t.alignments[batch].IsZero() {
		if alignments, err = get(ctx, t.run, t.alignments[batch], hsmm.DecodeAlignments); err != nil {
			return nil, err
		}
	}
	for i, part := range t.data.batches[batch] {
		var stored *shard.Shard
		if features {
			if stored, err = get(ctx, t.run, part.Shard, shard.Decode); err != nil {
				return nil, err
			}
		}
		made, err := t.fromTranscripts(ctx, part)
		if err != nil {
			return nil, err
		}
		for j, u := range t.data.shards[batch][i].utterances {
			recording := Recording{Utterance: u.Utterance, Speaker: t.data.speakers[part.Speaker].Name, Labels: made[j].Labels, Words: made[j].Words}
			if features {
				recording.Features = stored.Recordings[u.recording]
			}
			if alignments != nil {
				if recording.StateEnds, alignments = alignments[0].Ends, alignments[1:]; len(recording.StateEnds) == 0 {
					continue // skipped
				}
			}
			all = append(all, recording)
		}
	}
	return all, nil
}

// fromTranscripts returns the labels and words of those entries of a part that came from transcripts.
func (t *training) fromTranscripts(ctx context.Context, part protocol.Part) (map[int]Recording, error) {
	labeller, labels := shard.Labeller{Language: t.data.input.Language}, map[int]Recording{}
	if labeller.Language == nil {
		return labels, nil
	}
	transcript, err := get(ctx, t.run, part.Transcript, shard.DecodeTranscript)
	if err != nil {
		return nil, err
	}
	for i, entry := range transcript.Entries {
		if entry.Text != "" {
			sentence, err := labeller.Sentence(entry)
			if err != nil {
				return nil, err
			}
			labels[i] = Recording{Labels: labeller.Language.Labels(sentence, entry.Choices), Words: shard.Words(sentence, entry.Choices)}
		}
	}
	return labels, nil
}
