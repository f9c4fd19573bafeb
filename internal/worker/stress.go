package worker

import (
	"errors"
	"slices"

	"github.com/tutti-speech/tutti/internal/jobs"
	"github.com/tutti-speech/tutti/internal/speech/gplvm"
	"github.com/tutti-speech/tutti/internal/speech/hsmm"
	"github.com/tutti-speech/tutti/internal/speech/prosody"
	"github.com/tutti-speech/tutti/internal/speech/shard"
	"github.com/tutti-speech/tutti/internal/speech/stress"
	"github.com/tutti-speech/tutti/internal/store"
)

func init() {
	handle(jobs.MeasureContours, measureContours)
	handle(jobs.FitSpace, fitSpace)
	handle(jobs.SumLatents, sumLatents)
	handle(jobs.DifferentiateLatents, differentiateLatents)
	handle(jobs.SetStress, setStress)
	handle(jobs.LearnStress, learnStress)
}

// pitched is an utterance whose phones have times.
type pitched struct {
	entry     int // in its transcript
	tokens    []hsmm.Token
	phoneEnds []int
	contour   prosody.Contour
}

// eachPitchedPart calls f for each part, with the utterances that no earlier pass has skipped.
func eachPitchedPart(t *task, args jobs.ContoursArgs, f func(part int, utterances []pitched) error) error {
	if len(args.Speech.Parts) == 0 {
		return errNoSpeech
	}
	first := args.Speech.First
	for p := range args.Speech.Parts {
		s, err := readSpeech(t, jobs.Aligned{Parts: args.Speech.Parts[p : p+1], Alignment: args.Speech.Alignment, First: first})
		if err != nil {
			return err
		}
		var utterances []pitched
		for i, u := range s.utterances {
			contour, err := pitchContour(u.Static, u.Frames, args.FrameSeconds)
			switch a := s.alignments[i]; {
			case err != nil:
				return err
			case !s.aligned && !u.Timed:
				return errNoTimes
			case !s.aligned:
				utterances = append(utterances, pitched{i, u.Tokens, u.PhoneEnds(a), contour})
			case !a.Failed():
				utterances = append(utterances, pitched{i, u.Tokens, a.PhoneEnds(), contour})
			}
		}
		if err := f(p, utterances); err != nil {
			return err
		}
		first += len(s.utterances)
	}
	return nil
}

func measureContours(t *task, args jobs.ContoursArgs) ([]jobs.ContoursPart, error) {
	results := make([]jobs.ContoursPart, len(args.Speech.Parts))
	return results, eachPitchedPart(t, args, func(p int, utterances []pitched) (err error) {
		var syllables []stress.Syllable
		for _, u := range utterances {
			syllables = append(syllables, stress.Measure(u.contour, prosody.Syllables(u.tokens, u.phoneEnds))...)
		}
		results[p].Speaker.Accumulate(syllables)
		results[p].Syllables, err = t.put(stress.EncodeSyllables(syllables))
		return err
	})
}

func fitSpace(t *task, args jobs.FitSpaceArgs) (store.Hash, error) {
	if args.Options.Shards > 1 {
		return store.Hash{}, errors.New("it is one job, and has no shards")
	}
	points, err := read(t, args.Points, gplvm.DecodePoints)
	if err != nil {
		return store.Hash{}, err
	}
	fit, err := gplvm.Fit(t.ctx, points, args.Options, gplvm.Here{})
	if err != nil {
		return store.Hash{}, err
	}
	return t.put(fit.Encode())
}

func sumLatents(t *task, hash store.Hash) (store.Hash, error) {
	points, err := read(t, hash, gplvm.DecodeShard)
	if err != nil {
		return store.Hash{}, err
	}
	return t.put(points.Accumulate().Encode())
}

func differentiateLatents(t *task, args jobs.DifferentiateArgs) (store.Hash, error) {
	points, err := read(t, args.Shard, gplvm.DecodeShard)
	if err != nil {
		return store.Hash{}, err
	}
	adjoints, err := read(t, args.Adjoints, gplvm.DecodeAdjoints)
	if err != nil {
		return store.Hash{}, err
	}
	gradient, err := points.Differentiate(adjoints)
	if err != nil {
		return store.Hash{}, err
	}
	return t.put(gradient.Encode())
}

func setStress(t *task, args jobs.SetStressArgs) ([]store.Hash, error) {
	if len(args.Speakers) != len(args.Speech.Parts) {
		return nil, errors.New("its parts and speakers differ in number")
	}
	model, err := share(t, args.Model, stress.Decode)
	if err != nil {
		return nil, err
	}
	transcripts := make([]store.Hash, len(args.Speech.Parts))
	return transcripts, eachPitchedPart(t, args.ContoursArgs, func(p int, utterances []pitched) error {
		old, err := share(t, args.Speech.Parts[p].Transcript, shard.DecodeTranscript)
		if err != nil {
			return err
		}
		next := &shard.Transcript{Entries: slices.Clone(old.Entries)}
		for _, u := range utterances {
			if err := t.ctx.Err(); err != nil {
				return err
			}
			next.Entries[u.entry].Tokens = model.Measured(old.Entries[u.entry].Tokens, u.phoneEnds, u.contour, args.Speakers[p])
		}
		transcripts[p], err = t.put(next.Encode())
		return err
	})
}

func learnStress(t *task, args jobs.LearnStressArgs) (store.Hash, error) {
	var utterances [][]hsmm.Token
	for _, hash := range args.Transcripts {
		transcript, err := share(t, hash, shard.DecodeTranscript)
		if err != nil {
			return store.Hash{}, err
		}
		for _, entry := range transcript.Entries {
			if args.Plain < 0 || args.Plain > 64*len(entry.Tokens[0].Answers) {
				return store.Hash{}, errors.New("its transcript has other questions")
			}
			utterances = append(utterances, entry.Tokens)
		}
	}
	if len(utterances) == 0 {
		return store.Hash{}, errNoSpeech
	}
	return t.put(stress.LearnPredictor(utterances, args.Tone, args.Plain).Encode())
}
