package worker

import (
	"errors"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/score"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/synth"
)

func init() {
	handle(protocol.Variance, variance)
	handle(protocol.Peak, peak)
	handle(protocol.Evaluate, evaluate)
}

func variance(t *task, args protocol.VarianceArgs) (sum synth.VarianceStatistics, err error) {
	if args.Speech.Alignment.IsZero() {
		return sum, errNoTimes
	}
	s, err := readSpeech(t, args.Speech)
	if err != nil {
		return sum, err
	}
	for _, u := range s.utterances {
		if !slices.EqualFunc(u.Static, args.Streams, func(values []float32, stream feature.Stream) bool { return len(values)/u.Frames == stream.Dim }) {
			return sum, errors.New("its speech has other streams")
		}
	}
	err = s.each(t, func(_ int, u *acoustic.Utterance, a hsmm.Alignment) { sum.Accumulate(args.Streams, u, a.PhoneEnds()) })
	return sum, err
}

// shareVoice returns as much of a voice as generating features takes.
func shareVoice(t *task, hash store.Hash, backend protocol.Backend, analysis feature.Config) (*model.Voice, error) {
	scorer, err := shareModel(t, hash)
	if err != nil {
		return nil, err
	}
	if analysis.Validate() != nil || !slices.Equal(analysis.Streams(), scorer.Model().Streams) {
		return nil, errors.New("its model has another analysis")
	}
	v := &model.Voice{Analysis: analysis, Model: scorer.Model()}
	if v.Regression, err = shareRegression(t, backend, v.Model.Streams); err == nil && v.Regression != nil && !backend.Stress.IsZero() {
		v.Stress, err = share(t, backend.Stress, stress.Decode)
	}
	return v, err
}

func peak(t *task, args protocol.PeakArgs) (highest float64, err error) {
	const mostTokens = 100 // of a long utterance
	v, err := shareVoice(t, args.Model, args.Backend, args.Analysis)
	if err != nil {
		return 0, err
	}
	transcript, err := share(t, args.Transcript, shard.DecodeTranscript)
	if err != nil {
		return 0, err
	}
	if !slices.EqualFunc(args.Variance.Streams, v.Model.Streams[:min(len(args.Variance.Streams), len(v.Model.Streams))], func(sums synth.VarianceSums, stream feature.Stream) bool {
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

func evaluate(t *task, args protocol.EvaluateArgs) (sums []protocol.SpeakerSums, err error) {
	v, err := shareVoice(t, args.Model, args.Backend, args.Analysis)
	if err != nil {
		return nil, err
	}
	s, err := readTimedSpeech(t, args.Speech)
	if err != nil {
		return nil, err
	}
	sums = []protocol.SpeakerSums{}
	err = s.each(t, func(i int, u *acoustic.Utterance, a hsmm.Alignment) {
		if len(sums) == 0 || sums[len(sums)-1].Speaker != u.Speaker {
			sums = append(sums, protocol.SpeakerSums{Speaker: u.Speaker, Utterances: map[int]score.Sums{}, Tones: make([]score.Tone, uint8(args.Tones))})
		}
		var own score.Sums
		own.Accumulate(v, u, hsmm.PhoneEnds(u, a), sums[len(sums)-1].Tones)
		sums[len(sums)-1].Utterances[i] = own
	})
	return sums, err
}
