package coordinator

import (
	"fmt"
	"path"

	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/evaluation"
	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/plural"
	"github.com/tutti-speech/tutti/internal/result"
)

// adaptToEach adapts a voice to some speakers side by side, and scores each on their own part of
// the test corpus, unless that is nil. It returns the voices, and their pooled scores.
func adaptToEach(
	r *engine.Run, base *model.Voice, targets []input.Target, test *evaluation.Corpus,
) (voices []*result.Training, pooled *result.Evaluation, err error) {
	voices = make([]*result.Training, len(targets))
	scores := make([]evaluation.Scored, len(targets))
	step := engine.Step{Name: "adapting", Kind: "transform", Phase: "adapting", Cost: 20}
	err = r.Follow(func() {
		r.Stage(step, func(t *engine.Task) error {
			t.Report(0, plural.Of(len(targets), "speaker"))
			return engine.Fork(t, len(targets), func(r *engine.Run, i int) (err error) {
				if voices[i], scores[i], err = adaptTo(r, base, targets[i], test); err != nil {
					return fmt.Errorf("speaker %q: %w", targets[i].Speaker, err)
				}
				return nil
			})
		})
	})
	if err == nil && test != nil {
		pooled, err = test.Pool(scores)
	}
	return voices, pooled, err
}

func adaptTo(
	r *engine.Run, base *model.Voice, target input.Target, test *evaluation.Corpus,
) (_ *result.Training, scored evaluation.Scored, _ error) {
	in, err := target.Input.ForAdaptation(base)
	if err != nil {
		return nil, scored, err
	}
	v, p, err := buildVoice(r, in, adapt)
	if err == nil && target.TestSpeaker != "" {
		scored, err = test.ScoreAdapted(r, v, target.TestSpeaker)
		if err == nil && scored.Evaluation == nil {
			r.Warn("the voice of %q is not scored, as none of their test sentences can be used", target.Speaker)
		}
	}
	if err != nil {
		return nil, scored, err
	}
	made, err := describeVoice(r, v, p, scored)
	return made, scored, err
}

// warnOfUnscored names the speakers that a test corpus, which may be nil, lacks.
func warnOfUnscored(r *engine.Run, targets []input.Target, test *input.Input) {
	var names []string
	for _, target := range targets {
		if target.TestSpeaker == "" {
			names = append(names, target.Speaker)
		}
	}
	if test != nil && len(names) > 0 {
		r.Warn("the voices of these speakers are not scored, as none of their sentences is taken from %s: %s",
			test.Location, plural.List(names))
	}
}

// addAdapted gives a run its adapted voices, each with a folder below the given one.
func addAdapted(made *result.Training, voices []*result.Training, targets []input.Target, below string) {
	made.Adapted = voices
	for i, folder := range output.SpeakerFolders(targets) {
		own := &voices[i].Summary
		made.Summary.Adapted = append(made.Summary.Adapted, result.Adapted{
			Speaker: targets[i].Speaker, Folder: path.Join(below, folder), Utterances: own.Utterances, Minutes: own.Minutes,
		})
	}
}

// makeVoices adapts a voice to each speaker of the input. The result has no voice of its own.
func makeVoices(r *engine.Run, in *input.Input, base *model.Voice) (*result.Training, error) {
	targets, err := in.AsTargets(in.Test)
	if err != nil {
		return nil, err
	}
	warnOfUnscored(r, targets, in.Test)
	if err := checkReference(in, base); err != nil {
		return nil, err
	}
	test, err := readTest(r, in, base)
	if err != nil {
		return nil, err
	}
	voices, pooled, err := adaptToEach(r, base, targets, test)
	if err != nil {
		return nil, err
	}
	made := &result.Training{Trace: &r.Trace, Summary: summariseAdapted(r, voices)}
	made.Summary.Test = pooled
	addAdapted(made, voices, targets, "")
	return made, nil
}
