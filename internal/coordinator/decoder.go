package coordinator

import (
	"context"
	"maps"
	"slices"

	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/recognise/decode"
	"github.com/tutti-speech/tutti/internal/recognise/phones"
	"github.com/tutti-speech/tutti/internal/store"
)

const (
	// recogniserFrames, 87 minutes, is about as much speech as a phone recogniser learns from.
	recogniserFrames = 1 << 20
	// Its confusions are counted in so many frames, from at most so many batches.
	confusionFrames, confusionBatches = 1 << 15, 16
)

// decoderPlan learns what recognition needs from an aligned corpus. With a base,
// it goes on from what that voice has learnt.
func decoderPlan(input *Input, base *model.Voice) []planned {
	plan := []planned{recogniserPlan("phone recogniser", base)}
	if input.Language == nil {
		return plan
	}
	return append(plan, planned{step{"word bigram", kindDecoder, "decoder", 0.3}, func(t *training, ctx context.Context) (finding, error) {
		return t.countWords(ctx, base)
	}})
}

type recogniserInput struct {
	Start  store.Hash
	Speech []protocol.Aligned
}

func recogniserPlan(name string, base *model.Voice) planned {
	return planned{step{name, kindDecoder, "decoder", 1}, func(t *training, ctx context.Context) (_ finding, err error) {
		start, passes := phones.New(slices.Collect(maps.Keys(t.data.Phones)), t.recipe.analysis()), phones.Passes
		if base != nil && base.Recogniser != nil {
			start, passes = base.Recogniser, 1
		}
		var in recogniserInput
		if in.Start, err = t.put(ctx, start.Encode); err != nil {
			return finding{}, err
		}
		for _, b := range t.data.sample(recogniserFrames) {
			in.Speech = append(in.Speech, t.batch(b))
		}
		t.recogniser, err = remember(ctx, t.run, in, func() (store.Hash, error) { return t.trainRecogniser(ctx, in, passes) })
		return finding{frames: t.data.frames * len(in.Speech) / len(t.data.batches), note: plural(len(start.Phones()), "phone")}, err
	}}
}

func (r *run) trainRecogniser(ctx context.Context, in recogniserInput, passes int) (store.Hash, error) {
	stageOf(ctx).Expect(passes * len(in.Speech))
	recogniser := in.Start
	for range passes {
		sums, err := reduce(ctx, r, protocol.MergePhones, len(in.Speech), func(ctx context.Context, i int) (store.Hash, error) {
			defer stageOf(ctx).Advance(1)
			return call(ctx, r, protocol.AccumulatePhones, protocol.AccumulatePhonesArgs{Recogniser: recogniser, Speech: in.Speech[i]})
		})
		if err == nil {
			recogniser, err = call(ctx, r, protocol.EstimatePhones, protocol.EstimatePhonesArgs{Recogniser: recogniser, Statistics: sums})
		}
		if err != nil {
			return store.Hash{}, err
		}
	}
	return recogniser, nil
}

type countsInput struct {
	Work    []protocol.CountWordsArgs
	Earlier []store.Hash
}

func (t *training) countWords(ctx context.Context, base *model.Voice) (_ finding, err error) {
	var in countsInput
	if base != nil && base.Counts != nil {
		earlier, err := t.put(ctx, base.Counts.Encode)
		if err != nil {
			return finding{}, err
		}
		in.Earlier = append(in.Earlier, earlier)
	}
	in.Work = perBatch(t, func(speech protocol.Aligned) protocol.CountWordsArgs {
		return protocol.CountWordsArgs{Speech: speech, Language: t.data.labelling.Language}
	})
	heard := spread(min(confusionBatches, len(in.Work)), len(in.Work))
	for _, b := range heard {
		in.Work[b].Recogniser, in.Work[b].Frames = t.recogniser, confusionFrames/len(heard)
	}
	t.counts, err = remember(ctx, t.run, in, func() (store.Hash, error) {
		stageOf(ctx).Expect(len(in.Work))
		sums, err := reduce(ctx, t.run, protocol.MergeCounts, len(in.Work), func(ctx context.Context, i int) (store.Hash, error) {
			defer stageOf(ctx).Advance(1)
			return call(ctx, t.run, protocol.CountWords, in.Work[i])
		})
		if err != nil {
			return store.Hash{}, err
		}
		return call(ctx, t.run, protocol.TrimCounts, append(sums, in.Earlier...))
	})
	return finding{frames: t.total().Frames, note: plural(t.total().Utterances, "utterance")}, err
}

// getDecoder gives a voice what decoderPlan has learnt.
func (t *training) getDecoder(ctx context.Context, v *model.Voice) (err error) {
	if v.Recogniser, err = get(ctx, t.run, t.recogniser, phones.Decode); err == nil && !t.counts.IsZero() {
		v.Counts, err = get(ctx, t.run, t.counts, decode.ReadCounts)
	}
	return err
}
