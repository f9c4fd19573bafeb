package report

import (
	"math"
	"slices"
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
	{Class: "transform", Name: "Transforms"},
	{Class: "variance", Name: "Global variance"},
	{Class: "evaluate", Name: "Scoring"},
	{Class: "other", Name: "Other"},
}

func (s Stage) spent() float64 {
	if s.Reused || !finite(s.CPUSeconds) {
		return 0
	}
	return s.CPUSeconds
}

func (s Stage) kind() int {
	return slices.IndexFunc(kinds, func(k kindTime) bool { return k.Class == s.Kind || k.Class == "other" })
}

func layOutTime(stages []Stage) timeSpent {
	t := timeSpent{Stages: timeRows(stages), Steps: timeRows(mergePasses(stages))}
	var total float64
	byKind := slices.Clone(kinds)
	for _, s := range stages {
		total += s.spent()
		byKind[s.kind()].Seconds += s.spent()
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

func timeRows(stages []Stage) (rows []stageTime) {
	longest, previous := 0.0, math.NaN()
	for _, s := range stages {
		longest = max(longest, s.spent())
	}
	for _, s := range stages {
		row := stageTime{s, kinds[s.kind()].Class, share(s.spent(), longest), math.NaN(), math.NaN(), math.NaN()}
		if s.Frames > 0 {
			row.Speed = float64(s.Frames) / s.spent()
		}
		if s.scored() {
			row.LogLik = *s.LogLikPerFrame
			row.Change = row.LogLik - previous
			previous = row.LogLik
		}
		rows = append(rows, row)
	}
	return rows
}

// mergePasses makes one stage of consecutive passes that are alike in phase, kind and reuse.
func mergePasses(stages []Stage) (merged []Stage) {
	passes := 0
	for i, s := range stages {
		if i == 0 || !s.continues(stages[i-1]) {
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

func (s Stage) continues(last Stage) bool {
	return s.scored() && last.scored() && s.Phase != "" &&
		s.Phase == last.Phase && s.Kind == last.Kind && s.Reused == last.Reused
}
