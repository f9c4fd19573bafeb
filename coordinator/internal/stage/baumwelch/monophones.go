package baumwelch

import (
	"fmt"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
)

// lateFrames makes up for a flat start's boundaries, which settle late. An even split knows nothing of
// final lengthening, sounds decay more slowly than they begin, and a frame's centre is its start.
const lateFrames = 3

// TrainMonophones goes on from a flat start. Annealing gives phones the times that their labels lack.
// The initial passes hold phones to their times, so that only states move, and the later passes free them.
func TrainMonophones(r *engine.Run, s dataset.Speech, m Model) (dataset.Speech, Model) {
	settings := s.Input.Recipe.Training
	schedule := annealingSchedule(s)
	split := initialPass("even split")
	if schedule != nil {
		split.annealing = schedule[0]
	}
	s, m = Estimate(r, s, m, split)
	s, m = anneal(r, s, m, schedule)
	for i := range settings.InitialPasses {
		pass := initialPass(fmt.Sprint("initial pass ", i+1))
		pass.hold = true
		if i == 0 {
			pass.advance = lateFrames
		}
		s, m = Estimate(r, s, m, pass)
	}
	if settings.MonophonePasses > 0 {
		s = Choose(r, s, m, "choices")
	}
	s, m = Reestimate(r, s, m, Pass{Name: "monophone pass", Phase: "monophone"}, settings.MonophonePasses)
	return Choose(r, s, m, "last choices"), m
}

func initialPass(name string) Pass {
	return Pass{Name: name, Phase: "initial", LabelTimes: true, kind: "initialise"}
}
