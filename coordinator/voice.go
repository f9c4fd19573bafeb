package coordinator

import (
	"cmp"

	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/backend"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/evaluation"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/prosody/codeword"
	"github.com/tutti-speech/tutti/internal/result"
)

// stages is train or adapt.
type stages func(*engine.Run, *input.Input) parts

// makeVoice makes a voice, adapts it to the input's targets if there are any, and scores all that on its test corpus.
func makeVoice(r *engine.Run, in *input.Input, follow stages) (*result.Training, error) {
	targets, err := in.Targets()
	if err != nil {
		return nil, err
	}
	warnOfUnscored(r, targets, in.Test)
	v, p, err := buildVoice(r, in, follow)
	if err != nil {
		return nil, err
	}
	var scored evaluation.Scored
	test, err := readTest(r, in, v)
	if err == nil && test != nil {
		scored, err = test.Score(r)
	}
	if err != nil {
		return nil, err
	}
	var adapted []*result.Training
	if len(targets) > 0 {
		var pooled *result.Evaluation
		if adapted, pooled, err = adaptToEach(r, v, targets, test); err != nil {
			return nil, err
		} else if pooled != nil {
			pooled.Average, scored.Evaluation = scored.WithoutOffsets, pooled
		}
	}
	made, err := describeVoice(r, v, p, scored)
	if err != nil {
		return nil, err
	}
	addAdapted(made, adapted, targets, output.AdaptedFolder)
	return made, nil
}

// buildVoice follows a recipe, and puts the voice together.
func buildVoice(r *engine.Run, in *input.Input, follow stages) (v *model.Voice, p parts, _ error) {
	v = &model.Voice{Analysis: in.Analysis(), Language: in.Language, Tones: in.Tones}
	v.Questions = codeword.FieldsOf(in.Coder).Plain(in.Questions)
	if err := checkReference(in, v); err != nil {
		return nil, p, err
	}
	if err := r.Follow(func() { p = follow(r, in) }); err != nil {
		return nil, p, p.speech.Explain(err)
	}
	v.Questions, v.Tonal, v.Preferred = p.speech.Input.Questions, p.speech.Input.Means(), p.speech.Preferred
	v.Classifier, v.Stress = p.classifier, p.stress
	v.GlobalVariance, v.LogGain = p.variance.Streams, p.variance.LogGain
	if in.Base != nil {
		v.AdaptedFrom = new(in.Base.Hash())
	}
	if err := cmp.Or(backend.Get(r.Task(), p.voice, v), p.decoder.AddTo(r.Task(), v)); err != nil {
		return nil, p, err
	}
	return v, p, v.Validate()
}

func checkReference(in *input.Input, v *model.Voice) error {
	if in.Test == nil {
		return nil
	}
	return evaluation.CheckReference(in.Test.Reference, v)
}

// readTest returns nil if the input has no test corpus.
func readTest(r *engine.Run, in *input.Input, v *model.Voice) (*evaluation.Corpus, error) {
	if in.Test == nil {
		return nil, nil
	}
	test, err := evaluation.Read(r, in.Test, v)
	return &test, err
}

// describeVoice gives the account of a run that has ended. Its samples are from the test corpus if that was scored.
func describeVoice(r *engine.Run, v *model.Voice, p parts, scored evaluation.Scored) (_ *result.Training, err error) {
	made := &result.Training{Voice: v, Trace: &r.Trace, Corpus: p.speech.Used, CorpusID: p.speech.Origin}
	shown, heldOut := p.speech, scored.Evaluation != nil
	if heldOut {
		shown = scored.Speech
		shown.WarnOfOverlap(r.Task(), &p.speech.Dataset, "voice")
	}
	if made.Samples, err = shown.Samples(r.Task(), heldOut); err != nil {
		return nil, err
	}
	made.Summary = summarise(r, p, v)
	made.Summary.Test = scored.Evaluation
	return made, nil
}
