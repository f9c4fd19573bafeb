package handler

import (
	"errors"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/adapt"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/worker/internal/task"
)

func transform(t *task.Task, args protocol.TransformArgs) (result protocol.TransformResult, err error) {
	scorer, err := cachedModel(t, args.Model)
	if err != nil {
		return result, err
	}
	m, frames := scorer.Model(), 0
	var previous *hsmm.Transform
	sources := make([]*speech, len(args.Speech))
	for i, source := range args.Speech {
		if sources[i], err = readSpeech(t, source); err != nil {
			return result, err
		}
		frames += sources[i].frames
		if len(sources[i].utterances) > 0 {
			previous = sources[i].transforms[0]
		}
	}
	if previous != nil && previous.OfMeans { // it moves the model, not the speech
		moved, err := adapt.Fold(m, previous)
		if err != nil {
			return result, err
		}
		scorer, previous = hsmm.NewScorer(moved), nil
	}

	accumulator, evidence := hsmm.NewAdaptationAccumulator(scorer, args.Search, frames)
	for _, source := range sources {
		err := source.each(t, func(_ int, u *acoustic.Utterance, alignment hsmm.Alignment) {
			// The next pass reports an utterance that cannot be aligned.
			if _, _, err := accumulator.Add(&hsmm.Utterance{Utterance: *u, Transform: previous}, alignment); err == nil {
				result.Frames += u.Frames
			}
		})
		if err != nil {
			return result, err
		}
	}
	next, err := adapt.Estimate(m, evidence, args.Options)
	if err != nil {
		return result, err
	}
	for _, stream := range next.Streams {
		result.Maps = append(result.Maps, len(stream.Maps))
	}
	result.Transform, err = t.Put(next.Encode())
	return result, err
}

func fold(t *task.Task, args protocol.FoldArgs) (*hsmm.Model, error) {
	scorer, err := cachedModel(t, args.Model)
	if err != nil {
		return nil, err
	}
	maps, err := rpc.Cached(t, args.Transform, hsmm.DecodeTransform)
	if err != nil {
		return nil, err
	}
	return adapt.Fold(scorer.Model(), maps)
}

func estimateMAP(t *task.Task, args protocol.MAPArgs) (*hsmm.Model, error) {
	scorer, err := cachedModel(t, args.Model)
	if err != nil {
		return nil, err
	}
	if !scorer.Model().Estimated() {
		return nil, errors.New("its prior is not trained")
	}
	return withSum(t, args.Statistics, func(sum *hsmm.Statistics) (*hsmm.Model, error) {
		return hsmm.EstimateMAP(scorer.Model(), sum, args.Priors, args.Estimation)
	})
}

func average(t *task.Task, args protocol.AverageArgs) (*hsmm.Model, error) {
	scorer, err := cachedModel(t, args.Model)
	if err != nil {
		return nil, err
	}
	transforms := make([]*hsmm.Transform, len(args.Transforms))
	for i, hash := range args.Transforms {
		if transforms[i], err = rpc.Cached(t, hash, hsmm.DecodeTransform); err != nil {
			return nil, err
		}
	}
	return adapt.Average(scorer.Model(), transforms)
}
