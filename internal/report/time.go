package report

import (
	"math"
	"slices"
)

// timeSpent divides the CPU time of the stages that ran.
type timeSpent struct {
	Kinds  []kindTime // those that took any
	Stages []stageTime
}

type kindTime struct {
	Class, Name string
	Seconds     float64
	X, Width    percent
}

type stageTime struct {
	Stage
	Class          string
	Bar            percent
	Speed          float64 // frames a CPU-second
	LogLik, Change float64 // not finite when absent
}

// The last kind takes every stage that is of none of the others.
var kinds = []kindTime{
	{Class: "features", Name: "Analysis"},
	{Class: "initialise", Name: "Initial models"},
	{Class: "accumulate", Name: "Baum-Welch"},
	{Class: "cluster", Name: "Clustering"},
	{Class: "other", Name: "Other"},
}

func (s Stage) spent() float64 {
	if s.Reused || !finite(s.CPUSeconds) {
		return 0
	}
	return s.CPUSeconds
}

func layOutTime(stages []Stage) (t timeSpent) {
	var total, longest float64
	for _, s := range stages {
		total, longest = total+s.spent(), max(longest, s.spent())
	}
	byKind, previous := slices.Clone(kinds), math.NaN()
	for _, s := range stages {
		k := slices.IndexFunc(kinds, func(k kindTime) bool { return k.Class == s.Kind || k.Class == "other" })
		byKind[k].Seconds += s.spent()
		row := stageTime{s, kinds[k].Class, share(s.spent(), longest), math.NaN(), math.NaN(), math.NaN()}
		if s.Frames > 0 {
			row.Speed = float64(s.Frames) / s.spent()
		}
		if s.scored() {
			row.LogLik, row.Change, previous = *s.LogLikPerFrame, *s.LogLikPerFrame-previous, *s.LogLikPerFrame
		}
		t.Stages = append(t.Stages, row)
	}
	var x percent
	for _, k := range byKind {
		if k.Seconds > 0 {
			k.X, k.Width = x, share(k.Seconds, total)
			x += k.Width
			t.Kinds = append(t.Kinds, k)
		}
	}
	return t
}
