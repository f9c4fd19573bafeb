package handler

import (
	"errors"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/prosody/codeword"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/prosody/tonal"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/worker/internal/task"
)

func measureTonal(t *task.Task, args protocol.MeasureTonalArgs) ([]protocol.TonalPart, error) {
	if args.Speech.Alignment.IsZero() {
		return nil, errNoTimes
	}
	if args.FrameSeconds < 0.001 || args.FrameSeconds > 0.1 {
		return nil, errors.New("its frames have an absurd length")
	}
	results := make([]protocol.TonalPart, len(args.Speech.Parts))
	return results, eachPart(t, args.Speech, func(p int, s *speech) error {
		values := make([][]tonal.Values, len(s.utterances))
		err := s.each(t, func(i int, u *acoustic.Utterance, a hsmm.Alignment) {
			syllables := prosody.Syllables(u.Tokens, a.PhoneEnds())
			contour := prosody.Contour{LogF0: u.Static[feature.LF0], FrameSeconds: args.FrameSeconds}
			values[i] = tonal.Measure(contour, syllables, args.Commands)
			results[p].Sums.Accumulate(syllables, values[i])
		})
		if err == nil {
			results[p].Values, err = t.Put(tonal.EncodeValues(values))
		}
		return err
	})
}

// cachedCoder returns nil for one that predicts nothing.
func cachedCoder(t *task.Task, coder protocol.Coder) (codeword.Predictor, error) {
	switch {
	case coder.Means != nil:
		return coder.Means, nil
	case !coder.Stress.IsZero():
		return rpc.Cached(t, coder.Stress, stress.Decode)
	}
	return nil, nil
}

func setCodewords(t *task.Task, args protocol.SetCodewordsArgs) ([]store.Hash, error) {
	if len(args.Parts) == 0 {
		return nil, errNoSpeech
	}
	transcripts := make([]store.Hash, len(args.Parts))
	for p, part := range args.Parts {
		transcript, err := withCodewords(t, part, args.Coder, args.Plain)
		if err == nil {
			transcripts[p], err = t.Put(transcript.Encode())
		}
		if err != nil {
			return nil, err
		}
	}
	return transcripts, nil
}

func withCodewords(
	t *task.Task, part protocol.CodewordPart, coder protocol.Coder, plain int,
) (*shard.Transcript, error) {
	predictor, err := cachedCoder(t, coder)
	if err != nil {
		return nil, err
	} else if predictor == nil || !part.Values.IsZero() && coder.Means == nil {
		return nil, errors.New("it names no source of codewords")
	}
	old, err := rpc.Cached(t, part.Transcript, shard.DecodeTranscript)
	if err != nil {
		return nil, err
	}
	labelled, values := old, make([][]tonal.Values, len(old.Entries))
	if !part.Labelled.IsZero() {
		labelled, err = rpc.Cached(t, part.Labelled, shard.DecodeTranscript)
	}
	if err == nil && !part.Values.IsZero() {
		values, err = rpc.Cached(t, part.Values, tonal.DecodeValues)
	}
	if err != nil {
		return nil, err
	}
	tooFew := func(e shard.Entry) bool { return plain > 64*len(e.Tokens[0].Answers) }
	if len(values) != len(old.Entries) || len(labelled.Entries) != len(old.Entries) || plain < 0 ||
		slices.ContainsFunc(old.Entries, tooFew) {
		return nil, errors.New("its transcript has other entries or questions")
	}
	next := &shard.Transcript{Entries: slices.Clone(old.Entries)}
	for i, entry := range old.Entries {
		switch {
		case !part.Values.IsZero():
			codes := coder.Means.Quantise(entry.Tokens, values[i], part.Scale)
			next.Entries[i].Tokens = predictor.Fields().Answer(entry.Tokens, codes, plain)
		case !part.Labelled.IsZero() && entry.Text == "":
			next.Entries[i] = labelled.Entries[i]
		default:
			tokens := slices.Clone(entry.Tokens)
			for j := 0; j < len(tokens) && !part.Stressed; j++ {
				tokens[j].Stress = nil
			}
			next.Entries[i].Tokens = predictor.Fields().Answer(tokens, predictor.Predict(tokens), plain)
		}
	}
	return next, nil
}
