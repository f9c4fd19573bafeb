package codewords

import (
	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/prosody/tonal"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

var tonalStage = engine.Map[protocol.MeasureTonalArgs, []protocol.TonalPart]{
	Name: "tonal features", Version: 1, Job: protocol.MeasureTonal,
	Keeps: func(parts []protocol.TonalPart) (values []store.Hash) {
		for _, part := range parts {
			values = append(values, part.Values)
		}
		return values
	},
}

// AddTonal measures a set of tonal features in aligned speech, and gives it their codewords.
// The stages before it know nothing of them, and so are shared by voices with and without.
func AddTonal(r *engine.Run, s dataset.Speech, set string) dataset.Speech {
	if set == tonal.None {
		return s
	}
	tones := s.Input.Tones
	var measured [][]protocol.TonalPart
	step := engine.Step{Name: "tonal features", Kind: "codewords", Phase: "codewords", Cost: 3}
	r.Stage(step, func(t *engine.Task) (err error) {
		s.ReportUtterances(t)
		measured, err = tonalStage.Remember(t, dataset.PerBatch(&s, func(b acoustic.Batch) protocol.MeasureTonalArgs {
			return protocol.MeasureTonalArgs{Speech: b, Commands: tones.Commands, FrameSeconds: s.Labelling.FrameSeconds}
		})...)
		return err
	})
	r.Stage(Step("codewords", "codewords"), func(t *engine.Task) error {
		speakers := make([]tonal.Sums, len(s.Speakers))
		for b, parts := range measured {
			for i, part := range parts {
				speakers[s.Batches[b][i].Speaker].Add(part.Sums)
			}
		}
		means := &tonal.Means{Set: set, Table: tonal.Pool(speakers, len(tones.Names))}
		return Set(t, &s, means, func(b, i int) protocol.CodewordPart {
			return protocol.CodewordPart{Values: measured[b][i].Values, Scale: speakers[s.Batches[b][i].Speaker].Scale()}
		})
	})
	return s
}
