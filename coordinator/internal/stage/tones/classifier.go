// Package tones holds the stages that train a tone classifier, and judge tones with it.
package tones

import (
	"slices"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/plural"
	"github.com/tutti-speech/tutti/internal/prosody/classifier"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
)

// VoiceFrames is about as much speech as a voice's tone classifier learns from: 22 minutes.
const VoiceFrames = 1 << 18

type classifierOutput struct {
	Classifier store.Hash `json:"classifier,omitzero"` // zero if there are no syllables
	Syllables  int        `json:"syllables"`
}

var classifierStage = engine.Memo[classifierOutput]{
	Name: "tone classifier", Version: 2,
	Jobs: rpc.Kinds{
		protocol.MeasureSyllables, protocol.AccumulateTones, protocol.EstimateTones, protocol.TrainToneNetwork,
	},
	Keeps: func(out classifierOutput) []store.Hash { return engine.Only(out.Classifier) },
}

// Train trains a tone classifier on about so many frames of aligned speech.
// It returns nil unless the labels mark tones and syllables, and there are some.
func Train(r *engine.Run, s dataset.Speech, frames int) (trained *classifier.Model) {
	if !s.Input.HasTonalSyllables() {
		return nil
	}
	step := engine.Step{Name: "tone classifier", Kind: "classifier", Phase: "tone classifier", Cost: 1}
	r.Stage(step, func(t *engine.Task) error {
		work := protocol.Pick(syllableWork(s, protocol.MeasureSyllablesArgs{}), s.Subset(frames))
		tones := len(s.Input.Tones.Names)
		out, err := classifierStage.Remember(t, []any{work, tones}, func() (classifierOutput, error) {
			measured, err := measureSyllables(t, work, len(s.Speakers))
			if err != nil {
				return classifierOutput{}, err
			}
			return estimate(t, measured, tones)
		})
		if err == nil && out.Syllables > 0 {
			trained, err = engine.Get(t, out.Classifier, classifier.Decode)
		}
		t.Report(s.Frames*len(work)/len(s.Batches), plural.Of(out.Syllables, "syllable"))
		return err
	})
	return trained
}

func estimate(t *engine.Task, measured [][]protocol.MeasuredSpeaker, tones int) (out classifierOutput, err error) {
	var groups [][]protocol.Measured
	for batches := range slices.Chunk(measured, engine.FanIn) {
		var group []protocol.Measured
		for _, own := range slices.Concat(batches...) {
			group = append(group, own.Natural)
			out.Syllables += own.Syllables
		}
		groups = append(groups, group)
	}
	if out.Syllables == 0 {
		return out, nil
	}
	for range classifier.Passes {
		sums, err := engine.Each(t, groups, func(t *engine.Task, _ int, group []protocol.Measured) (store.Hash, error) {
			args := protocol.AccumulateTonesArgs{Tones: tones, Classifier: out.Classifier, Speech: group}
			return engine.Call(t, protocol.AccumulateTones, args)
		})
		if err == nil {
			out.Classifier, err = engine.Call(t, protocol.EstimateTones, sums)
		}
		if err != nil {
			return out, err
		}
	}
	args := protocol.TrainToneNetworkArgs{Classifier: out.Classifier, Speech: networkSpeech(measured, out.Syllables)}
	out.Classifier, err = engine.Call(t, protocol.TrainToneNetwork, args)
	return out, err
}

// networkSpeech returns an even sample of the speech, as one job trains the network.
func networkSpeech(measured [][]protocol.MeasuredSpeaker, syllables int) (sample []protocol.Measured) {
	const maxSyllables, maxShares = 1 << 16, 256
	shares := slices.DeleteFunc(slices.Concat(measured...), func(own protocol.MeasuredSpeaker) bool {
		return own.Syllables == 0
	})
	count := min(len(shares), maxShares, max(len(shares)*maxSyllables/syllables, 1))
	for _, i := range dataset.Spread(count, len(shares)) {
		sample = append(sample, shares[i].Natural)
	}
	return sample
}

// syllableWork completes the arguments for each batch.
func syllableWork(s dataset.Speech, args protocol.MeasureSyllablesArgs) []protocol.MeasureSyllablesArgs {
	return dataset.PerBatch(&s, func(batch acoustic.Batch) protocol.MeasureSyllablesArgs {
		args.Speech, args.Analysis = batch, s.Input.Analysis()
		return args
	})
}

// measureSyllables gives each speaker's share of a batch the statistics of all their shares.
func measureSyllables(
	t *engine.Task, work []protocol.MeasureSyllablesArgs, speakers int,
) ([][]protocol.MeasuredSpeaker, error) {
	batches, err := engine.CallEach(t, protocol.MeasureSyllables, work)
	if err != nil {
		return nil, err
	}
	natural, rival := make([]classifier.Speaker, speakers), make([]classifier.Speaker, speakers)
	for _, own := range slices.Concat(batches...) {
		natural[own.Speaker].Add(own.Natural.Speaker)
		rival[own.Speaker].Add(own.Rival.Speaker)
	}
	for b, batch := range batches {
		for i, own := range batch {
			batch[i].Natural.Speaker, batch[i].Rival.Speaker = natural[own.Speaker], rival[own.Speaker]
			if work[b].Voice != nil {
				batch[i].Rival.Speaker = rival[own.Speaker].WithRangeOf(natural[own.Speaker])
			}
		}
	}
	return batches, nil
}
