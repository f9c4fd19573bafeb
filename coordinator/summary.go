package coordinator

import (
	"cmp"
	"math"
	"slices"

	"github.com/tutti-speech/tutti/coordinator/internal/dataset"
	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/adaptation"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/baumwelch"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/clustering"
	"github.com/tutti-speech/tutti/coordinator/internal/stage/evaluation"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/result"
)

// costOf adds up all the stages of a run.
func costOf(r *engine.Run) (jobs result.JobCounts, cpuSeconds float64, warnings []string) {
	counts, cpu := r.Total()
	return result.JobCounts(counts), cpu.Seconds(), r.Warnings
}

func summarise(r *engine.Run, p parts, v *model.Voice) result.Summary {
	speech, total := &p.speech, p.speech.Total()
	s := result.Summary{
		Speakers: len(speech.Totals), Utterances: total.Utterances, Frames: total.Frames,
		Minutes: speech.Minutes(total.Frames), Clustering: p.trees.Method, Backend: v.Traits().Name,
		Skipped: speech.Skipped(), Problems: speech.Problems(), UnknownWords: speech.UnknownWords(),
		Stages: summariseStages(r), Trees: summariseTrees(v.Model, p.trees), PerSpeaker: summariseSpeakers(p),
		Doubtful: speech.Doubtful,
	}
	s.Jobs, s.CPUSeconds, s.Warnings = costOf(r)
	if v.Language != nil {
		s.Language = v.Language.Name()
	}
	if v.Stress != nil {
		s.Stress = v.Stress.Projection()
	}
	if speech.Input.Base != nil {
		s.Adaptation, s.AdaptedFrom = speech.Input.Recipe.Adapt.Method, v.AdaptedFrom
	}
	if s.Clustering == recipe.SharedTree {
		s.Cohorts = summariseCohorts(p, v.Model)
	}
	return s
}

// summariseAdapted adds up the voices that a run adapted from one.
func summariseAdapted(r *engine.Run, voices []*result.Training) result.Summary {
	first := &voices[0].Summary
	s := result.Summary{
		Speakers: len(voices), Adaptation: first.Adaptation, AdaptedFrom: first.AdaptedFrom, Backend: first.Backend,
		Stress: first.Stress, Language: first.Language, Stages: summariseStages(r), Trees: []result.Tree{},
		Skipped: []corpus.Skipped{}, Problems: []result.Problem{}, Doubtful: []result.Doubt{},
	}
	s.Jobs, s.CPUSeconds, s.Warnings = costOf(r)
	words := dataset.Dataset{Coverage: protocol.NewCoverage()}
	for _, v := range voices {
		own := &v.Summary
		s.Utterances += own.Utterances
		s.Frames += own.Frames
		s.Minutes += own.Minutes
		s.PerSpeaker = append(s.PerSpeaker, own.PerSpeaker...)
		s.Doubtful = append(s.Doubtful, own.Doubtful...)
		// Every voice lists the files that the scan could not pair.
		s.Skipped, s.Problems = appendNew(s.Skipped, own.Skipped), appendNew(s.Problems, own.Problems)
		for _, w := range own.UnknownWords {
			words.Unknown[w.Word] += w.Count
		}
	}
	s.UnknownWords = words.UnknownWords()
	return s
}

func appendNew[T comparable](list, more []T) []T {
	known := map[T]bool{}
	for _, item := range list {
		known[item] = true
	}
	return append(list, slices.DeleteFunc(slices.Clone(more), func(item T) bool { return known[item] })...)
}

func summariseStages(r *engine.Run) (stages []result.Stage) {
	for _, a := range r.Stages {
		if a.Kind == evaluation.Kind {
			a.Metrics = nil // they would pass for the training's
		}
		stages = append(stages, result.Stage{
			Name: a.Name, Kind: a.Kind, Phase: a.Phase, Frames: a.Size, Jobs: result.JobCounts(a.Jobs),
			CPUSeconds: a.CPU.Seconds(), WallSeconds: a.Wall.Seconds(),
			LogLikPerFrame: a.Metrics[baumwelch.LogLikelihood], PruningLoss: a.Metrics[baumwelch.PruningLoss],
		})
	}
	return stages
}

func summariseTrees(m *hsmm.Model, grown clustering.Trees) (trees []result.Tree) {
	for bank := range m.Banks {
		size := result.TreeOf(m.Streams, bank)
		size.Leaves, size.Floored = m.Leaves(bank), m.Banks[bank].Floored()
		if stream := bank / hsmm.States; stream < len(grown.Styles) {
			size.Fixed = fixedSplits(m.Banks[bank].Tree, grown.Styles[stream].Fixed)
		}
		trees = append(trees, size)
	}
	return trees
}

// fixedSplits counts the fixed questions that a tree asks. It skipped those that divided nothing.
func fixedSplits(t *tree.Tree, fixed []int32) (count int) {
	for at := t.Root(); !at.IsLeaf() && slices.Contains(fixed, t.Nodes[at].Question); at = t.Nodes[at].No {
		count++
	}
	return count
}

func summariseSpeakers(p parts) (speakers []result.Speaker) {
	for _, totals := range p.speech.Totals {
		data := p.speech.Speakers[totals.Speaker]
		speaker := result.Speaker{
			Name: data.Name, Gender: data.Attributes["gender"], F0Low: data.Pitch.Low, F0High: data.Pitch.High,
			Utterances: totals.Utterances, Skipped: len(data.Utterances) - totals.Utterances,
			Frames: totals.Frames, LogLikPerFrame: totals.LogLikelihood / float64(totals.Frames),
		}
		if frames, voiced, logF0 := data.Voicing(); voiced > 0 {
			speaker.MeanF0 = math.Exp(logF0)
			speaker.VoicedPercent = 100 * float64(voiced) / float64(frames)
		}
		if p.transforms != nil {
			speaker.Transforms = new(adaptation.CountMaps(p.transforms[totals.Speaker]))
		}
		speakers = append(speakers, speaker)
	}
	slices.SortFunc(speakers, func(a, b result.Speaker) int { return cmp.Compare(a.Name, b.Name) })
	return speakers
}

func summariseCohorts(p parts, m *hsmm.Model) []result.Cohort {
	cohorts := make([]result.Cohort, slices.Max(p.trees.Cohorts)+1)
	for i := range cohorts {
		cohorts[i].Speakers = []string{} // a later pass may have left all its speech out
	}
	for _, totals := range p.speech.Totals {
		cohort := &cohorts[p.trees.Cohorts[totals.Speaker]]
		cohort.Speakers = append(cohort.Speakers, p.speech.Speakers[totals.Speaker].Name)
	}
	for i := range cohorts {
		slices.Sort(cohorts[i].Speakers)
	}
	for _, bank := range m.Banks {
		for i, blocked := range bank.Tree.Blocked {
			cohorts[i].Blocked += int(blocked)
		}
	}
	return cohorts
}
