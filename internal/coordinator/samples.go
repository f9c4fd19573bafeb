package coordinator

import (
	"context"
	"path/filepath"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
)

const (
	mostSamples   = 3
	longestSample = 2000 // frames
)

// Sample is a short utterance for the report to show beside what a voice makes of it.
type Sample struct {
	Name, Speaker string
	HeldOut       bool
	Utterance     acoustic.Utterance
	PhoneEnds     []int
}

// samples picks utterances from batches far apart, and so mostly of different speakers.
func (t *training) samples(ctx context.Context, heldOut bool) (samples []Sample, err error) {
	batches := len(t.data.batches)
	for i := range min(batches, mostSamples) {
		b := i * batches / min(batches, mostSamples)
		part, s := t.data.batches[b][0], t.data.shards[b][0]
		features, err := get(ctx, t.run, part.Shard, shard.Decode)
		if err != nil {
			return nil, err
		}
		transcript, err := get(ctx, t.run, part.Transcript, shard.DecodeTranscript)
		if err != nil {
			return nil, err
		}
		utterances, err := transcript.Utterances(features, part.Speaker)
		if err != nil {
			return nil, err
		}
		alignments := make([]hsmm.Alignment, len(utterances))
		if !t.alignments[b].IsZero() {
			if alignments, err = get(ctx, t.run, t.alignments[b], hsmm.DecodeAlignments); err != nil {
				return nil, err
			}
		}
		// Each batch gives one, and the last as many as are still missing.
		wanted := i + 1
		if wanted == batches {
			wanted = mostSamples
		}
		for j, u := range utterances {
			if ends := hsmm.PhoneEnds(&u, alignments[j]); len(samples) < wanted && len(ends) > 0 && u.Frames <= longestSample {
				samples = append(samples, Sample{filepath.Base(s.utterances[j].Audio), t.data.speakers[part.Speaker].Name, heldOut, u, ends})
			}
		}
	}
	return samples, nil
}
