// Package latent holds the stages that learn and measure stress, in the latent spaces of a GP-LVM.
package latent

import (
	"slices"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/codewords"
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/prosody/codeword"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
)

// Stress is a model of stress, with what it found in some speech. It is zero for a voice without.
type Stress struct {
	Model *stress.Model
	Hash  store.Hash
	// Transcripts has one for each part of each batch, whose tokens carry their stress.
	Transcripts [][]store.Hash
}

type fitOutput struct {
	Model       store.Hash     `json:"model"`
	Transcripts [][]store.Hash `json:"transcripts"`
	Note        string         `json:"note"`
}

var (
	fitStage = engine.Memo[fitOutput]{
		Name: "stress", Version: 1,
		Jobs: rpc.Kinds{
			protocol.MeasureContours, protocol.FitSpace, protocol.SumLatents, protocol.DifferentiateLatents,
			protocol.SetStress, protocol.LearnStress,
		},
		Keeps: func(out fitOutput) []store.Hash { return append(slices.Concat(out.Transcripts...), out.Model) },
	}
	measureStage = engine.Memo[[][]store.Hash]{
		Name: "stress from audio", Version: 1, Jobs: rpc.Kinds{protocol.MeasureContours, protocol.SetStress},
		Keeps: func(transcripts [][]store.Hash) []store.Hash { return slices.Concat(transcripts...) },
	}
)

// Learn fits stress to aligned speech, if the recipe asks for it. The speech gets it as
// codewords only if the back end needs those; otherwise the HSMM is that of a voice without stress.
func Learn(r *engine.Run, s dataset.Speech) (_ dataset.Speech, learned Stress) {
	in := s.Input
	if !in.Recipe.HasStress() {
		return s, learned
	}
	r.Stage(engine.Step{Name: "stress", Kind: "stress", Phase: "stress", Cost: 40}, func(t *engine.Task) error {
		work, settings := contourWork(s), in.Recipe.Latent
		settings.Streams = "" // they have no say in the fit, so a sweep over them shares it
		inputs := []any{work, in.Recipe.Stress, settings, len(in.Tones.Names), in.Questions.Len()}
		out, err := fitStage.Remember(t, inputs, func() (fitOutput, error) { return fit(t, work, in) })
		if err != nil {
			return err
		}
		t.Report(s.Total().Frames, out.Note)
		learned.Hash, learned.Transcripts = out.Model, out.Transcripts
		learned.Model, err = engine.Get(t, out.Model, stress.Decode)
		return err
	})
	if in.Recipe.Backend.Get().Traits().QuestionsOnly {
		s = use(r, s, learned.Model, learned.Transcripts)
	}
	return s, learned
}

// Measure gives speech that a model was not trained on the stress of its audio.
// Phones are timed by the alignments or, without those, by their labels.
func Measure(r *engine.Run, s dataset.Speech, m *stress.Model) dataset.Speech {
	var transcripts [][]store.Hash
	r.Stage(engine.Step{Name: "stress from audio", Kind: "stress", Phase: "stress", Cost: 5}, func(t *engine.Task) error {
		t.Report(s.Frames, "")
		hash, err := t.Put(m.Encode)
		if err != nil {
			return err
		}
		work := contourWork(s)
		transcripts, err = measureStage.Remember(t, []any{work, hash}, func() ([][]store.Hash, error) {
			_, speakers, err := measureContours(t, work)
			if err != nil {
				return nil, err
			}
			return setStress(t, work, speakers, hash)
		})
		return err
	})
	return use(r, s, nil, transcripts)
}

// use gives the tokens their measured stress, and the codewords of it if there is a coder.
func use(r *engine.Run, s dataset.Speech, coder codeword.Predictor, transcripts [][]store.Hash) dataset.Speech {
	r.Stage(codewords.Step("stress codewords", "stress"), func(t *engine.Task) error {
		s.SetTranscripts(transcripts)
		if coder == nil && s.Input.Coder == nil {
			t.Report(s.Frames, "")
			return nil
		}
		stressed := func(int, int) protocol.CodewordPart { return protocol.CodewordPart{Stressed: true} }
		return codewords.Set(t, &s, coder, stressed)
	})
	return s
}

func contourWork(s dataset.Speech) []protocol.ContoursArgs {
	return dataset.PerBatch(&s, func(batch acoustic.Batch) protocol.ContoursArgs {
		return protocol.ContoursArgs{Speech: batch, FrameSeconds: s.Labelling.FrameSeconds}
	})
}

func fit(t *engine.Task, work []protocol.ContoursArgs, in *input.Input) (out fitOutput, err error) {
	tones, plain := len(in.Tones.Names), in.Questions.Len()
	corpus, err := stress.NewCorpus(in.Recipe.Stress, tones)
	if err != nil {
		return out, err
	}
	parts, speakers, err := measureContours(t, work)
	if err != nil {
		return out, err
	}
	syllables, err := engine.Each(t, parts, func(t *engine.Task, _ int, p measuredPart) ([]stress.Syllable, error) {
		return engine.Get(t, p.syllables, stress.DecodeSyllables)
	})
	if err != nil {
		return out, err
	}
	for i, part := range parts {
		corpus.Add(syllables[i], speakers[part.speaker])
	}
	fits, err := fitSpaces(t, corpus, in.Recipe.Latent)
	if err != nil {
		return out, err
	}

	// Training syllables get their stress as any others do.
	measuring := corpus.Model(fits)
	if out.Model, err = t.PutOutput(measuring.Encode); err != nil {
		return out, err
	}
	if out.Transcripts, err = setStress(t, work, speakers, out.Model); err != nil {
		return out, err
	}
	predictors, err := engine.Times(t, tones, func(t *engine.Task, tone int) (*stress.Predictor, error) {
		args := protocol.LearnStressArgs{Transcripts: slices.Concat(out.Transcripts...), Tone: tone, Plain: plain}
		return engine.Fetch(t, protocol.LearnStress, args, stress.DecodePredictor)
	})
	if err != nil {
		return out, err
	}
	out.Note = describeFits(fits)
	out.Model, err = t.PutOutput(measuring.WithPredictors(plain, predictors).Encode)
	return out, err
}

type measuredPart struct {
	syllables store.Hash
	speaker   int
}

// measureContours returns the syllables of all parts in order, and the moments of each speaker.
func measureContours(t *engine.Task, work []protocol.ContoursArgs) ([]measuredPart, map[int]stress.Speaker, error) {
	results, err := engine.CallEach(t, protocol.MeasureContours, work)
	if err != nil {
		return nil, nil, err
	}
	var parts []measuredPart
	speakers := map[int]stress.Speaker{}
	for b, batch := range results {
		for i, part := range batch {
			speaker := work[b].Speech.Parts[i].Speaker
			moments := speakers[speaker]
			moments.Add(part.Speaker)
			speakers[speaker] = moments
			parts = append(parts, measuredPart{part.Syllables, speaker})
		}
	}
	return parts, speakers, nil
}

func setStress(
	t *engine.Task, work []protocol.ContoursArgs, speakers map[int]stress.Speaker, model store.Hash,
) ([][]store.Hash, error) {
	return engine.Each(t, work, func(t *engine.Task, _ int, batch protocol.ContoursArgs) ([]store.Hash, error) {
		args := protocol.SetStressArgs{ContoursArgs: batch, Model: model}
		for _, part := range batch.Speech.Parts {
			args.Speakers = append(args.Speakers, speakers[part.Speaker])
		}
		return engine.Call(t, protocol.SetStress, args)
	})
}
