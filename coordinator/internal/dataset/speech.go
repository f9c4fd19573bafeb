package dataset

import (
	"slices"

	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/plural"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/store"
)

// Speech is a dataset with what the last pass over it found. It too is passed by value.
type Speech struct {
	Dataset
	Alignments []store.Hash      // one for each batch; zero before the first pass
	Totals     []protocol.Totals // of each speaker
	Preferred  map[string]int    // pronunciations, at the last choice
	firsts     []int             // after OfSpeakers, the place in its alignment at which each batch begins
	Doubtful   []result.Doubt    // at the last check
}

// Unaligned returns the speech of a new dataset.
func Unaligned(d Dataset) Speech {
	return Speech{Dataset: d, Alignments: make([]store.Hash, len(d.Batches))}
}

// Aligned returns each batch with its alignment.
func (s *Speech) Aligned() []acoustic.Batch {
	return PerBatch(s, func(batch acoustic.Batch) acoustic.Batch { return batch })
}

// PerBatch returns the arguments of a job for each batch.
func PerBatch[A any](s *Speech, args func(acoustic.Batch) A) []A {
	work := make([]A, len(s.Batches))
	for b, parts := range s.Batches {
		work[b] = args(acoustic.Batch{Parts: parts, Alignment: s.Alignments[b], First: s.first(b)})
	}
	return work
}

func (s *Speech) first(batch int) int {
	if s.firsts == nil {
		return 0
	}
	return s.firsts[batch]
}

// OfSpeakers returns the speech of those with the given names, with the alignments that it has
// in the whole. Speakers keep their numbers. It is for scoring: no pass may align it again.
func (s *Speech) OfSpeakers(names []string) Speech {
	own := *s
	own.Shards, own.Alignments, own.firsts, own.Frames = nil, nil, nil, 0
	var batches [][]acoustic.BatchPart
	for b, parts := range s.Batches {
		place, continues := s.first(b), false
		for i, part := range parts {
			shard := s.Shards[b][i]
			wanted := slices.Contains(names, s.Speakers[part.Speaker].Name)
			if wanted && !continues {
				batches, own.Shards = append(batches, nil), append(own.Shards, nil)
				own.Alignments, own.firsts = append(own.Alignments, s.Alignments[b]), append(own.firsts, place)
			}
			if last := len(batches) - 1; wanted {
				batches[last], own.Shards[last] = append(batches[last], part), append(own.Shards[last], shard)
				own.Frames += shard.usableFrames()
			}
			place, continues = place+len(shard.Utterances), wanted
		}
	}
	own.SetBatches(batches)
	return own
}

// Total adds up the last pass over all speakers.
func (s *Speech) Total() (total protocol.Totals) {
	for _, speaker := range s.Totals {
		total.Add(speaker)
	}
	return total
}

// ReportUtterances reports a stage that has gone through all the aligned speech.
func (s *Speech) ReportUtterances(t *engine.Task) {
	total := s.Total()
	t.Report(total.Frames, plural.Of(total.Utterances, "utterance"))
}

// TakeTimes takes the alignments of the same corpus under another model, and what that left out.
func (s *Speech) TakeTimes(other Speech) { s.Alignments, s.skipped = other.Alignments, other.skipped }

// alignmentsOf returns nil for a batch that has not been aligned.
func (s *Speech) alignmentsOf(t *engine.Task, batch int) ([]hsmm.Alignment, error) {
	if s.Alignments[batch].IsZero() {
		return nil, nil
	}
	all, err := engine.Get(t, s.Alignments[batch], hsmm.DecodeAlignments)
	return all[min(s.first(batch), len(all)):], err
}
