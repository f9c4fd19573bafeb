package dataset

import (
	"path/filepath"

	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/result"
)

const maxSamples, maxSampleFrames = 3, 2000

// Samples picks short utterances from batches far apart, and so mostly of different speakers.
func (s *Speech) Samples(t *engine.Task, heldOut bool) (samples []result.Sample, err error) {
	batches := min(len(s.Batches), maxSamples)
	for i := range batches {
		b := i * len(s.Batches) / batches
		part, own := s.Batches[b][0], s.Shards[b][0]
		features, err := engine.Get(t, part.Shard, shard.Decode)
		if err != nil {
			return nil, err
		}
		transcript, err := engine.Get(t, part.Transcript, shard.DecodeTranscript)
		if err != nil {
			return nil, err
		}
		utterances, err := transcript.Utterances(features, part.Speaker)
		if err != nil {
			return nil, err
		}
		alignments, err := s.alignmentsOf(t, b)
		if err != nil {
			return nil, err
		} else if alignments == nil {
			alignments = make([]hsmm.Alignment, len(utterances))
		}
		// Each batch gives one, and the last as many as are still missing.
		wanted := i + 1
		if wanted == len(s.Batches) {
			wanted = maxSamples
		}
		for j, u := range utterances {
			ends := hsmm.PhoneEnds(&u, alignments[j])
			if len(samples) < wanted && len(ends) > 0 && u.Frames <= maxSampleFrames {
				samples = append(samples, result.Sample{
					Name: filepath.Base(own.Utterances[j].Audio), Speaker: own.Speaker,
					HeldOut: heldOut, Utterance: u, PhoneEnds: ends,
				})
			}
		}
	}
	return samples, nil
}

// Recordings yields the utterances with their alignments if they have any, and their features if asked.
func (s *Speech) Recordings(t *engine.Task, features bool) result.Recordings {
	return func(yield func(result.Recording, error) bool) {
		for b := range s.Batches {
			recordings, err := s.recordings(t, b, features)
			if err != nil {
				yield(result.Recording{}, err)
				return
			}
			for _, recording := range recordings {
				if !yield(recording, nil) {
					return
				}
			}
		}
	}
}

func (s *Speech) recordings(t *engine.Task, batch int, features bool) (all []result.Recording, err error) {
	alignments, err := s.alignmentsOf(t, batch)
	if err != nil {
		return nil, err
	}
	labeller := shard.Labeller{Language: s.Input.Language}
	for i, part := range s.Batches[batch] {
		var stored *shard.Shard
		var transcript *shard.Transcript
		if features {
			stored, err = engine.Get(t, part.Shard, shard.Decode)
		}
		if err == nil && labeller.Language != nil {
			transcript, err = engine.Get(t, part.Transcript, shard.DecodeTranscript)
		}
		if err != nil {
			return nil, err
		}
		for j, u := range s.Shards[batch][i].Utterances {
			r := result.Recording{Utterance: u.Utterance, Speaker: s.Speakers[part.Speaker].Name}
			if features {
				r.Features = stored.Recordings[u.Recording]
			}
			if transcript != nil && transcript.Entries[j].Text != "" {
				entry := transcript.Entries[j]
				sentence, err := labeller.Sentence(entry)
				if err != nil {
					return nil, err
				}
				r.Labels = labeller.Language.Labels(sentence, entry.Choices)
				r.Words = shard.Words(sentence, entry.Choices)
			}
			if alignments != nil {
				r.StateEnds, alignments = alignments[0].Ends, alignments[1:]
				if len(r.StateEnds) == 0 {
					continue // skipped
				}
			}
			all = append(all, r)
		}
	}
	return all, nil
}
