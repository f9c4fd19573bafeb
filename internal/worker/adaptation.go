package worker

import (
	"errors"
	"slices"

	"github.com/tutti-speech/tutti/internal/jobs"
	"github.com/tutti-speech/tutti/internal/speech/adapt"
	"github.com/tutti-speech/tutti/internal/speech/feature"
	"github.com/tutti-speech/tutti/internal/speech/hsmm"
	"github.com/tutti-speech/tutti/internal/speech/score"
	"github.com/tutti-speech/tutti/internal/speech/shard"
	"github.com/tutti-speech/tutti/internal/speech/stress"
	"github.com/tutti-speech/tutti/internal/speech/synth"
	"github.com/tutti-speech/tutti/internal/speech/voice"
	"github.com/tutti-speech/tutti/internal/store"
)

func init() {
	handle(jobs.Transform, transform)
	handle(jobs.Fold, fold)
	handle(jobs.Average, average)
	handle(jobs.Variance, variance)
	handle(jobs.Peak, peak)
	handle(jobs.Evaluate, evaluate)
}

func transform(t *task, args jobs.TransformArgs) (result jobs.TransformResult, err error) {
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
			previous = sources[i].utterances[0].Transform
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
		err := source.each(t, func(_ int, u *hsmm.Utterance, alignment hsmm.Alignment) {
			// The next pass reports an utterance that cannot be aligned.
			u.Transform = previous
			if _, _, err := accumulator.Add(u, alignment); err == nil {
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

func fold(t *task, args jobs.FoldArgs) (store.Hash, error) {
	scorer, err := shareModel(t, args.Model)
	if err != nil {
		return store.Hash{}, err
	}
	m := scorer.Model()
	if len(args.Statistics) > 0 {
		sum, err := readSum(t, args.Statistics)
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

func average(t *task, args jobs.AverageArgs) (store.Hash, error) {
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

var errNoTimes = errors.New("its speech has neither times nor an alignment")

func variance(t *task, args jobs.VarianceArgs) (sum synth.VarianceStatistics, err error) {
	if args.Speech.Alignment.IsZero() {
		return sum, errNoTimes
	}
	s, err := readSpeech(t, args.Speech)
	if err != nil {
		return sum, err
	}
	for _, u := range s.utterances {
		if !slices.EqualFunc(u.Static, args.Streams, func(values []float32, stream hsmm.Stream) bool { return len(values)/u.Frames == stream.Dim }) {
			return sum, errors.New("its speech has other streams")
		}
	}
	err = s.each(t, func(_ int, u *hsmm.Utterance, a hsmm.Alignment) { sum.Accumulate(args.Streams, u, a.PhoneEnds()) })
	return sum, err
}

// shareVoice returns as much of a voice as generating features takes.
func shareVoice(t *task, model store.Hash, backend jobs.Backend, analysis feature.Config) (*voice.Voice, error) {
	scorer, err := shareModel(t, model)
	if err != nil {
		return nil, err
	}
	if analysis.Validate() != nil || !slices.Equal(voice.Streams(analysis), scorer.Model().Streams) {
		return nil, errors.New("its model has another analysis")
	}
	v := &voice.Voice{Analysis: analysis, Model: scorer.Model()}
	if v.Regression, err = shareRegression(t, backend, v.Model.Streams); err == nil && v.Regression != nil && !backend.Stress.IsZero() {
		v.Stress, err = share(t, backend.Stress, stress.Decode)
	}
	return v, err
}

func peak(t *task, args jobs.PeakArgs) (highest float64, err error) {
	const mostTokens = 100 // of a long utterance
	v, err := shareVoice(t, args.Model, args.Backend, args.Analysis)
	if err != nil {
		return 0, err
	}
	transcript, err := share(t, args.Transcript, shard.DecodeTranscript)
	if err != nil {
		return 0, err
	}
	if !slices.EqualFunc(args.Variance.Streams, v.Model.Streams[:min(len(args.Variance.Streams), len(v.Model.Streams))], func(sums synth.VarianceSums, stream hsmm.Stream) bool {
		return len(sums.Squares) == len(sums.Sum) && (len(sums.Sum) == 0 || len(sums.Sum) == stream.Dim)
	}) {
		return 0, errors.New("its variance has other streams")
	}
	v.GlobalVariance = args.Variance.Estimate()
	for _, entry := range transcript.Entries[:max(0, min(args.Sentences, len(transcript.Entries)))] {
		highest = max(highest, synth.Peak(v, entry.Tokens[:min(len(entry.Tokens), mostTokens)]))
	}
	return highest, nil
}

func evaluate(t *task, args jobs.EvaluateArgs) (sums []jobs.SpeakerSums, err error) {
	v, err := shareVoice(t, args.Model, args.Backend, args.Analysis)
	if err != nil {
		return nil, err
	}
	s, err := readSpeech(t, args.Speech)
	if err != nil {
		return nil, err
	}
	if !s.aligned && slices.ContainsFunc(s.utterances, func(u hsmm.Utterance) bool { return !u.Timed }) {
		return nil, errNoTimes
	}
	sums = []jobs.SpeakerSums{}
	err = s.each(t, func(i int, u *hsmm.Utterance, a hsmm.Alignment) {
		if len(sums) == 0 || sums[len(sums)-1].Speaker != u.Speaker {
			sums = append(sums, jobs.SpeakerSums{Speaker: u.Speaker, Utterances: map[int]score.Sums{}, Tones: make([]score.Tone, uint8(args.Tones))})
		}
		var own score.Sums
		own.Accumulate(v, u, u.PhoneEnds(a), sums[len(sums)-1].Tones)
		sums[len(sums)-1].Utterances[i] = own
	})
	return sums, err
}
