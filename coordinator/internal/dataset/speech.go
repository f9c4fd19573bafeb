package dataset

import (
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/plural"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

// Speech is a dataset with what the last pass over it found. It too is passed by value.
type Speech struct {
	Dataset
	Alignments []store.Hash      // one for each batch; zero before the first pass
	Totals     []protocol.Totals // of each speaker
	Preferred  map[string]int    // pronunciations, at the last choice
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
		work[b] = args(acoustic.Batch{Parts: parts, Alignment: s.Alignments[b]})
	}
	return work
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
	return engine.Get(t, s.Alignments[batch], hsmm.DecodeAlignments)
}
