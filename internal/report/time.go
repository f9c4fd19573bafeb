package report

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/result"
)

// timeSpent divides the CPU time of the stages that ran.
type timeSpent struct {
	Kinds  []kindTime // those that took any
	Stages []stageTime
	Steps  []stageTime // the same, with runs of like stages merged
}

type kindTime struct {
	Class, Name string
	Seconds     float64
	X, Width    percent
}

type stageTime struct {
	result.Stage
	Class  string
	Bar    percent
	Speed  float64 // frames a CPU-second
	Change float64 // in the log-likelihood; NaN when absent
}

// The last kind takes every stage that is of none of the others.
var kinds = []kindTime{
	{Class: "features", Name: "Analysis"},
	{Class: "initialise", Name: "Initial models"},
	{Class: "accumulate", Name: "Baum-Welch"},
	{Class: "cluster", Name: "Clustering"},
	{Class: "transform", Name: "Transforms"},
	{Class: "variance", Name: "Global variance"},
	{Class: "evaluate", Name: "Scoring"},
	{Class: "other", Name: "Other"},
}

// reused reports whether the store had all of a stage, so that its times are not this run's.
func reused(s result.Stage) bool { return s.Jobs.Run == 0 }

func spent(s result.Stage) float64 {
	if reused(s) || !finite(s.CPUSeconds) {
		return 0
	}
	return s.CPUSeconds
}

func kindOf(s result.Stage) int {
	return slices.IndexFunc(kinds, func(k kindTime) bool { return k.Class == s.Kind || k.Class == "other" })
}

func (p trainingPage) Time() timeSpent {
	t := timeSpent{Stages: timeRows(p.Stages), Steps: timeRows(mergePasses(p.Stages))}
	var total float64
	byKind := slices.Clone(kinds)
	for _, s := range p.Stages {
		total += spent(s)
		byKind[kindOf(s)].Seconds += spent(s)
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

func timeRows(stages []result.Stage) (rows []stageTime) {
	longest, previous := 0.0, math.NaN()
	for _, s := range stages {
		longest = max(longest, spent(s))
	}
	for _, s := range stages {
		row := stageTime{s, kinds[kindOf(s)].Class, share(spent(s), longest), math.NaN(), math.NaN()}
		if s.Frames > 0 {
			row.Speed = float64(s.Frames) / spent(s)
		}
		if scored(s) {
			row.Change = *s.LogLikPerFrame - previous
			previous = *s.LogLikPerFrame
		}
		rows = append(rows, row)
	}
	return rows
}

// mergePasses makes one stage of consecutive passes that are alike in phase, kind and reuse.
func mergePasses(stages []result.Stage) (merged []result.Stage) {
	passes := 0
	for i, s := range stages {
		if i == 0 || !continues(s, stages[i-1]) {
			merged = append(merged, s)
			passes = 1
			continue
		}
		passes++
		m := &merged[len(merged)-1]
		m.Name = s.Phase + ", " + count(passes) + " passes"
		m.LogLikPerFrame = s.LogLikPerFrame
		m.Frames += s.Frames
		m.CPUSeconds += s.CPUSeconds
		m.WallSeconds += s.WallSeconds
	}
	return merged
}

func continues(s, last result.Stage) bool {
	return scored(s) && scored(last) && s.Phase != "" &&
		s.Phase == last.Phase && s.Kind == last.Kind && reused(s) == reused(last)
}
