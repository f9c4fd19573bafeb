package coordinator

import (
	"context"
	"errors"

	"github.com/tutti-speech/tutti/internal/prosody/tonal"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

// checkTonalFeatures refuses, before any work, labels that cannot have the recipe's features.
func (in *Input) checkTonalFeatures() error {
	switch {
	case in.Recipe.TonalFeatures == tonal.None:
		return nil
	case !in.hasTonalSyllables():
		return errors.New("tonal_features needs tones and syllables; " + tonalSyllablesRemedy)
	}
	_, err := (&tonal.Means{Set: in.Recipe.TonalFeatures}).Fields().Extend(in.Questions)
	return err
}

// tonalPlan measures aligned speech and gives it codewords. The stages before it
// know nothing of them, and so are shared by voices with and without.
func tonalPlan(set string) []planned {
	if set == tonal.None {
		return nil
	}
	var measured tonalOutput
	return []planned{
		{step{"tonal features", kindCodewords, "codewords", 3}, func(t *training, ctx context.Context) (found finding, err error) {
			measured, err = t.measureTonal(ctx)
			return finding{frames: t.total().Frames, note: plural(t.total().Utterances, "utterance")}, err
		}},
		{step{"codewords", kindCodewords, "codewords", 0.3}, func(t *training, ctx context.Context) (_ finding, err error) {
			if err := t.data.setCoder(&tonal.Means{Set: set, Table: measured.Table}); err != nil {
				return finding{}, err
			}
			return t.setCodewords(ctx, func(batch, i int) protocol.CodewordPart {
				return protocol.CodewordPart{Values: measured.Values[batch][i], Scale: measured.Scales[t.data.batches[batch][i].Speaker]}
			})
		}},
	}
}

// adaptedTonalPlan is tonalPlan for a new speaker of a voice, who is first aligned through a transform.
func adaptedTonalPlan(input *Input) []planned {
	if input.means() == nil {
		return nil
	}
	return append([]planned{
		transformPlan(&input.Recipe, "transform to align", "codewords", input.Recipe.satOptions(), 0),
		passPlan(&input.Recipe, step{name: "alignment", kind: kindAccumulate, phase: "codewords"}, toAlign, 0),
	}, tonalPlan(input.means().Set)...)
}

type tonalOutput struct {
	Values [][]store.Hash `json:"values"` // for each part of each batch
	Scales []tonal.Scale  `json:"scales"` // of each speaker
	Table  tonal.Table    `json:"table"`
}

func (t *training) measureTonal(ctx context.Context) (tonalOutput, error) {
	tones := t.data.input.tones
	work := perBatch(t, func(speech protocol.Aligned) protocol.MeasureTonalArgs {
		return protocol.MeasureTonalArgs{Speech: speech, Commands: tones.Commands, FrameSeconds: t.data.labelling.FrameSeconds}
	})
	return remember(ctx, t.run, []any{work, tones.Names}, func() (out tonalOutput, err error) {
		results, err := callEach(ctx, t.run, protocol.MeasureTonal, work)
		if err != nil {
			return out, err
		}
		speakers := make([]tonal.Sums, len(t.data.speakers))
		out.Values = make([][]store.Hash, len(results))
		for b, parts := range results {
			for i, part := range parts {
				out.Values[b] = append(out.Values[b], part.Values)
				speakers[t.data.batches[b][i].Speaker].Add(part.Sums)
			}
		}
		for _, sums := range speakers {
			out.Scales = append(out.Scales, sums.Scale())
		}
		out.Table = tonal.Pool(speakers, len(tones.Names))
		return out, nil
	})
}
