package handler

import (
	"errors"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/prosody/gplvm"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/worker/internal/task"
)

// eachContour is each with an utterance's F0, and the ends of its phones: by the alignment, or else by its labels.
func (s *speech) eachContour(
	t *task.Task, frameSeconds float64, f func(i int, contour prosody.Contour, phoneEnds []int),
) error {
	if !s.timed() {
		return errNoTimes
	}
	return s.untilError(t, func(i int, u *acoustic.Utterance, a hsmm.Alignment) error {
		contour, err := pitchContour(u.Static, u.Frames, frameSeconds)
		switch {
		case err != nil:
		case s.aligned:
			f(i, contour, a.PhoneEnds())
		default:
			f(i, contour, hsmm.PhoneEnds(u, a))
		}
		return err
	})
}

func measureContours(t *task.Task, args protocol.ContoursArgs) ([]protocol.ContoursPart, error) {
	results := make([]protocol.ContoursPart, len(args.Speech.Parts))
	return results, eachPart(t, args.Speech, func(p int, s *speech) error {
		var syllables []stress.Syllable
		err := s.eachContour(t, args.FrameSeconds, func(i int, contour prosody.Contour, phoneEnds []int) {
			syllables = append(syllables, stress.Measure(contour, prosody.Syllables(s.utterances[i].Tokens, phoneEnds))...)
		})
		if err != nil {
			return err
		}
		results[p].Speaker.Accumulate(syllables)
		results[p].Syllables, err = t.Put(stress.EncodeSyllables(syllables))
		return err
	})
}

func fitSpace(t *task.Task, args protocol.FitSpaceArgs) (*gplvm.Result, error) {
	if args.Options.Shards > 1 {
		return nil, errors.New("it is one job, and has no shards")
	}
	points, err := task.Read(t, args.Points, gplvm.DecodePoints)
	if err != nil {
		return nil, err
	}
	return gplvm.Fit(t.Context(), points, args.Options, gplvm.LocalMapper{})
}

func sumLatents(t *task.Task, hash store.Hash) (*gplvm.Sums, error) {
	points, err := task.Read(t, hash, gplvm.DecodeShard)
	if err != nil {
		return nil, err
	}
	return points.Accumulate(), nil
}

func differentiateLatents(t *task.Task, args protocol.DifferentiateArgs) (*gplvm.Gradient, error) {
	points, err := task.Read(t, args.Shard, gplvm.DecodeShard)
	if err != nil {
		return nil, err
	}
	adjoints, err := task.Read(t, args.Adjoints, gplvm.DecodeAdjoints)
	if err != nil {
		return nil, err
	}
	return points.Differentiate(adjoints)
}

func setStress(t *task.Task, args protocol.SetStressArgs) ([]store.Hash, error) {
	if len(args.Speakers) != len(args.Speech.Parts) {
		return nil, errors.New("its parts and speakers differ in number")
	}
	model, err := rpc.Cached(t, args.Model, stress.Decode)
	if err != nil {
		return nil, err
	}
	transcripts := make([]store.Hash, len(args.Speech.Parts))
	return transcripts, eachPart(t, args.Speech, func(p int, s *speech) error {
		next := &shard.Transcript{Entries: slices.Clone(s.transcripts[0].Entries)}
		err := s.eachContour(t, args.FrameSeconds, func(i int, contour prosody.Contour, phoneEnds []int) {
			next.Entries[i].Tokens = model.Measured(next.Entries[i].Tokens, phoneEnds, contour, args.Speakers[p])
		})
		if err == nil {
			transcripts[p], err = t.Put(next.Encode())
		}
		return err
	})
}

func learnStress(t *task.Task, args protocol.LearnStressArgs) (*stress.Predictor, error) {
	var utterances [][]acoustic.Token
	for _, hash := range args.Transcripts {
		transcript, err := rpc.Cached(t, hash, shard.DecodeTranscript)
		if err != nil {
			return nil, err
		}
		for _, entry := range transcript.Entries {
			if args.Plain < 0 || args.Plain > 64*len(entry.Tokens[0].Answers) {
				return nil, errors.New("its transcript has other questions")
			}
			utterances = append(utterances, entry.Tokens)
		}
	}
	if len(utterances) == 0 {
		return nil, errNoSpeech
	}
	return stress.LearnPredictor(utterances, args.Tone, args.Plain), nil
}
