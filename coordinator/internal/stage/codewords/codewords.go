// Package codewords holds the stages that give syllables codewords for trees to ask about.
package codewords

import (
	"slices"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/baumwelch"
	"github.com/tutti-speech/tutti/internal/plural"
	"github.com/tutti-speech/tutti/internal/prosody/codeword"
	"github.com/tutti-speech/tutti/internal/prosody/tonal"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

// Source says where the codewords of a part of a batch come from.
type Source func(batch, part int) protocol.CodewordPart

var setStage = engine.Map[protocol.SetCodewordsArgs, []store.Hash]{
	Name: "codewords", Version: 1, Job: protocol.SetCodewords, Keeps: slices.Clone[[]store.Hash],
}

// Step describes a stage that calls Set.
func Step(name, phase string) engine.Step {
	return engine.Step{Name: name, Kind: "codewords", Phase: phase, Cost: 0.3}
}

// Set replaces every transcript. Unless coder is nil, the questions now ask about its codewords.
func Set(t *engine.Task, s *dataset.Speech, coder codeword.Predictor, source Source) (err error) {
	if coder != nil {
		in := *s.Input
		if in.Questions, err = coder.Fields().Extend(codeword.FieldsOf(in.Coder).Plain(in.Questions)); err != nil {
			return err
		}
		in.Coder, s.Input = coder, &in
	}
	stored, err := dataset.PutCoder(t, s.Input.Coder)
	if err != nil {
		return err
	}
	questions := s.Input.Coder.Fields().Len()
	work := make([]protocol.SetCodewordsArgs, len(s.Batches))
	for b, parts := range s.Batches {
		work[b] = protocol.SetCodewordsArgs{Plain: s.Input.Questions.Len() - questions, Coder: stored}
		for i, part := range parts {
			own := source(b, i)
			own.Transcript = part.Transcript
			work[b].Parts = append(work[b].Parts, own)
		}
	}
	transcripts, err := setStage.Remember(t, work...)
	if err != nil {
		return err
	}
	s.SetTranscripts(transcripts)
	t.Report(s.Total().Frames, plural.Of(questions, "question"))
	return nil
}

// UsePredicted takes the measured codewords away again, so that a voice's level and
// samples are those of synthesis. Its passes teach the leaves what to expect then.
func UsePredicted(r *engine.Run, s dataset.Speech, m baumwelch.Model, passes int) (dataset.Speech, baumwelch.Model) {
	if settings := &s.Input.Recipe; settings.HasStress() && settings.Backend.Get().Traits().QuestionsOnly {
		passes = 0 // they would unlearn the stress that a user can give
	} else if s.Input.Coder == nil && settings.TonalFeatures == tonal.None {
		return s, m
	}
	r.Stage(Step("mean codewords", "means"), func(t *engine.Task) error {
		return Set(t, &s, nil, func(int, int) protocol.CodewordPart { return protocol.CodewordPart{} })
	})
	return baumwelch.Reestimate(r, s, m, baumwelch.Pass{Name: "means, pass", Phase: "means"}, passes)
}
