package worker

import (
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/adapt"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

func init() {
	handle(protocol.Transform, transform)
	handle(protocol.Fold, fold)
	handle(protocol.Average, average)
}

func transform(t *task, args protocol.TransformArgs) (result protocol.TransformResult, err error) {
	scorer, err := shareModel(t, args.Model)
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
		if frames += sources[i].frames; len(sources[i].utterances) > 0 {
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

	accumulator, evidence := hsmm.NewEvidenceAccumulator(scorer, args.Search, frames)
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
	result.Transform, err = t.put(next.Encode())
	return result, err
}

func fold(t *task, args protocol.FoldArgs) (store.Hash, error) {
	scorer, err := shareModel(t, args.Model)
	if err != nil {
		return store.Hash{}, err
	}
	m := scorer.Model()
	if len(args.Statistics) > 0 {
		sum, err := sumStatistics(t, args.Statistics)
		if err == nil {
			m, err = hsmm.EstimateMAP(m, sum, args.Prior, args.Estimation)
		}
		if err != nil {
			return store.Hash{}, err
		}
	}
	maps, err := share(t, args.Transform, hsmm.DecodeTransform)
	if err == nil {
		m, err = adapt.Fold(m, maps)
	}
	if err != nil {
		return store.Hash{}, err
	}
	return t.put(m.Encode())
}

func average(t *task, args protocol.AverageArgs) (store.Hash, error) {
	scorer, err := shareModel(t, args.Model)
	if err != nil {
		return store.Hash{}, err
	}
	transforms := make([]*hsmm.Transform, len(args.Transforms))
	for i, hash := range args.Transforms {
		if transforms[i], err = share(t, hash, hsmm.DecodeTransform); err != nil {
			return store.Hash{}, err
		}
	}
	m, err := adapt.Average(scorer.Model(), transforms)
	if err != nil {
		return store.Hash{}, err
	}
	return t.put(m.Encode())
}
