package handler

import (
	"errors"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/score"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/synth"
	"github.com/tutti-speech/tutti/worker/internal/task"
)

func variance(t *task.Task, args protocol.VarianceArgs) (sum acoustic.VarianceStatistics, err error) {
	s, err := readAlignedSpeech(t, args.Speech)
	if err != nil {
		return sum, err
	}
	for _, u := range s.utterances {
		fits := func(values []float32, stream feature.Stream) bool { return len(values)/u.Frames == stream.Dim }
		if !slices.EqualFunc(u.Static, args.Streams, fits) {
			return sum, errors.New("its speech has other streams")
		}
	}
	err = s.each(t, func(_ int, u *acoustic.Utterance, a hsmm.Alignment) {
		sum.Accumulate(args.Streams, u, a.PhoneEnds())
	})
	return sum, err
}

// cachedVoice returns as much of a voice as generating parameters takes.
func cachedVoice(t *task.Task, stored protocol.Voice) (*model.Voice, error) {
	scorer, err := cachedModel(t, stored.Model)
	if err != nil {
		return nil, err
	}
	v := &model.Voice{Analysis: stored.Analysis, Model: scorer.Model()}
	if v.Analysis.Validate() != nil || !slices.Equal(v.Analysis.Streams(), v.Model.Streams) {
		return nil, errors.New("its model has another analysis")
	}
	if !v.Model.Clustered() {
		return nil, errors.New("its model is not trained and clustered")
	}
	parts := make([][]byte, len(stored.Parts))
	for i, hash := range stored.Parts {
		if parts[i], err = rpc.Cached(t, hash, task.Bytes); err != nil {
			return nil, err
		}
	}
	if !stored.Stress.IsZero() {
		if v.Stress, err = rpc.Cached(t, stored.Stress, stress.Decode); err != nil {
			return nil, err
		}
	}
	return v, v.SetBackend(stored.Backend, parts)
}

func peak(t *task.Task, args protocol.PeakArgs) (highest float64, err error) {
	const maxTokens = 100 // of a long utterance
	v, err := cachedVoice(t, args.Voice)
	if err != nil {
		return 0, err
	}
	transcript, err := rpc.Cached(t, args.Transcript, shard.DecodeTranscript)
	if err != nil {
		return 0, err
	}
	for i, sums := range args.Variance.Streams {
		n := len(sums.Sum)
		if i >= len(v.Model.Streams) || len(sums.Squares) != n || n > 0 && n != v.Model.Streams[i].Dim {
			return 0, errors.New("its variance has other streams")
		}
	}
	v.GlobalVariance = args.Variance.Estimate()
	for _, entry := range transcript.Entries[:max(0, min(args.Sentences, len(transcript.Entries)))] {
		own, err := synth.Peak(v, entry.Tokens[:min(len(entry.Tokens), maxTokens)])
		if err != nil {
			return 0, err
		}
		highest = max(highest, own)
	}
	return highest, nil
}

func evaluate(t *task.Task, args protocol.EvaluateArgs) (sums []protocol.SpeakerSums, err error) {
	v, err := cachedVoice(t, args.Voice)
	if err != nil {
		return nil, err
	}
	s, err := readTimedSpeech(t, args.Speech)
	if err != nil {
		return nil, err
	}
	free, err := readSpeech(t, acoustic.Batch{Parts: args.Free})
	if err != nil {
		return nil, err
	}
	if len(free.utterances) != len(s.utterances) {
		return nil, errors.New("its free speech is of other recordings")
	}
	sums = []protocol.SpeakerSums{}
	err = s.each(t, func(i int, u *acoustic.Utterance, a hsmm.Alignment) {
		if len(sums) == 0 || sums[len(sums)-1].Speaker != u.Speaker {
			sums = append(sums, protocol.SpeakerSums{
				Speaker: u.Speaker, Utterances: map[int]score.Sums{}, Tones: make([]score.Tone, uint8(args.Tones)),
			})
		}
		speaker, remove, ends := &sums[len(sums)-1], args.Remove[u.Speaker], hsmm.PhoneEnds(u, a)
		timed := remove.Timed.Remove(score.Generate(v, u.Tokens, ends))
		spoken := remove.Warped.Remove(score.Generate(v, free.utterances[i].Tokens, nil))
		var own score.Sums
		own.Accumulate(v, u, ends, timed, speaker.Tones, &speaker.Offsets.Timed)
		own.Warped.Accumulate(u.Static, spoken, &speaker.Offsets.Warped)
		speaker.Utterances[i] = own
	})
	return sums, err
}
