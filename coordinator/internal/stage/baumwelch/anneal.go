package baumwelch

import (
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/text/language"
)

// annealingSchedule says how each model is estimated, from the even split's on. It is nil if all labels
// have times. The less speech there is, the sooner a model learns it by heart, and the cheaper a pass is.
func annealingSchedule(s dataset.Speech) (schedule []hsmm.Annealing) {
	const littleMinutes = 10
	temperatures, tied := []float64{3, 2, 1, 1}, 4
	switch {
	case s.Untimed == 0:
		return nil
	case s.Minutes(s.Frames) < littleMinutes:
		temperatures, tied = []float64{3, 3, 3, 3, 2, 2, 2, 2, 1, 1}, 6
	}
	classes := phoneClasses(s.Input.Language)
	for i, temperature := range temperatures {
		schedule = append(schedule, hsmm.Annealing{Temperature: temperature, TieStates: i < tied, Classes: classes})
	}
	return schedule
}

// phoneClasses is nil without a language, as labels do not say what their phones are.
func phoneClasses(l *language.Language) []hsmm.PhoneClass {
	if l == nil {
		return nil
	}
	vowels, voiceless, others := l.BroadClasses()
	classes := []hsmm.PhoneClass{{Phones: vowels, Voiced: 0.95}, {Phones: others}}
	if voiceless != nil {
		classes[1].Voiced = 0.9
		classes = append(classes, hsmm.PhoneClass{Phones: voiceless, Voiced: 0.3}) // voice spills into them
	}
	return classes
}

type annealOutput struct {
	passOutput                 // the last, with the problems of all
	Transcripts [][]store.Hash `json:"transcripts,omitempty"`
}

var annealStage = engine.Memo[annealOutput]{
	Name: "anneal", Version: 1, Jobs: rpc.Kinds{protocol.Choose, protocol.Accumulate, protocol.Merge, protocol.Estimate},
	Keeps: func(out annealOutput) []store.Hash {
		return append(slices.Concat(out.Transcripts...), passStage.Keeps(out.passOutput)...)
	},
}

// anneal follows the rest of a schedule. It is one stage, as its length depends on the speech.
func anneal(r *engine.Run, s dataset.Speech, m Model, schedule []hsmm.Annealing) (dataset.Speech, Model) {
	step := engine.Step{Name: "annealing", Kind: "initialise", Phase: "annealing", Cost: 10}
	r.Stage(step, func(t *engine.Task) error {
		if schedule == nil {
			t.Report(0, "none, as the labels have times")
			return nil
		}
		var passes []passInput
		for _, annealing := range schedule[1:] {
			passes = append(passes, Pass{LabelTimes: true, annealing: annealing}.input(&s.Input.Recipe, m, toEstimate))
		}
		out, err := annealStage.Remember(t, append(state(s, m), passes, chooseArgs(s, m)), func() (annealOutput, error) {
			return runAnnealing(t, s, m, passes)
		})
		if err != nil {
			return err
		}
		if out.Transcripts != nil {
			s.SetTranscripts(out.Transcripts)
		}
		m = Model{Hash: out.Model}
		t.Report(s.Frames, fmt.Sprint(len(passes), " passes"))
		return out.apply(t, &s)
	})
	return s, m
}

// runAnnealing chooses pauses before every other pass, so that words do not learn to cover them.
func runAnnealing(t *engine.Task, s dataset.Speech, m Model, passes []passInput) (out annealOutput, err error) {
	problems := make([][]protocol.Problem, len(s.Batches))
	for i, pass := range passes {
		if i%2 == 0 && s.Input.Language != nil {
			chosen, err := choose(t, s, m)
			if err != nil {
				return out, err
			}
			s.SetTranscripts(chosen.Transcripts)
			s.Alignments, out.Transcripts = chosen.Alignments, chosen.Transcripts
		}
		if out.passOutput, err = accumulate(t, s.Aligned(), m, pass); err != nil {
			return out, err
		}
		for batch := range problems {
			problems[batch] = append(problems[batch], out.Problems[batch]...)
		}
		s.Alignments, m.Hash, out.Problems = out.Alignments, out.Model, problems
		if m.Hash.IsZero() { // nothing was aligned
			break
		}
	}
	return out, nil
}
