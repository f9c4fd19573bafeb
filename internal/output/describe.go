package output

import (
	"fmt"

	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/report"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/text/question"
)

const drawnLevels = 3

// describe puts a run in the report's terms.
func describe(title string, made *result.Training, used *recipe.Recipe) report.Training {
	s := &made.Summary
	r := report.Training{Title: title, Synthetic: s.Synthetic, Adapted: s.Adaptation != "", Warnings: s.Warnings, Totals: report.Totals{
		Speakers: s.Speakers, Utterances: s.Utterances, Frames: s.Frames, Minutes: s.Minutes, Clustering: s.Clustering + s.Adaptation,
		JobsRun: s.Jobs.Run, JobsReused: s.Jobs.Reused, WallSeconds: s.WallSeconds, CPUSeconds: s.CPUSeconds,
	}}
	for _, stage := range s.Stages {
		r.Stages = append(r.Stages, report.Stage{
			Name: stage.Name, Kind: stage.Kind, Phase: stage.Phase, Frames: stage.Frames, Reused: stage.Jobs.Run == 0,
			CPUSeconds: stage.CPUSeconds, WallSeconds: stage.WallSeconds, LogLikPerFrame: stage.LogLikPerFrame,
		})
	}
	r.Trees = describeTrees(made)
	cohortFromOne := map[string]int{}
	for i, cohort := range s.Cohorts {
		r.Cohorts = append(r.Cohorts, report.Cohort(cohort))
		for _, name := range cohort.Speakers {
			cohortFromOne[name] = i + 1
		}
	}
	for _, speaker := range s.PerSpeaker {
		r.Speakers = append(r.Speakers, report.Speaker{
			Name: speaker.Name, Gender: speaker.Gender, Utterances: speaker.Utterances, Skipped: speaker.Skipped,
			Frames: speaker.Frames, Minutes: s.Minutes * float64(speaker.Frames) / float64(s.Frames),
			F0Low: speaker.F0Low, F0High: speaker.F0High, MeanF0: speaker.MeanF0, VoicedPercent: speaker.VoicedPercent,
			LogLikPerFrame: speaker.LogLikPerFrame, Cohort: cohortFromOne[speaker.Name] - 1,
			Transforms: (*report.Transforms)(speaker.Transforms),
		})
	}
	r.Skipped = describeSkipped(s.Skipped)
	if s.Test != nil {
		scores := describeScores("", s.Test.Scores)
		r.Scores, r.Reference = &scores, describeMethod(s.Test)
		for _, speaker := range s.Test.Speakers {
			r.SpeakerScores = append(r.SpeakerScores, describeScores(speaker.Name, speaker.Scores))
		}
	}
	for _, sample := range made.Samples {
		r.Samples = append(r.Samples, describeSample(made.Voice, sample))
	}
	r.Recipe = describeRecipe(used)
	r.Stress = describeStress(made.Voice)
	if traits := made.Voice.Traits(); !traits.Exportable {
		r.Unexportable = traits.Method
	}
	return r
}

func describeSkipped(files []corpus.Skipped) (rows []report.Skipped) {
	for _, s := range files {
		if s.Line > 0 {
			s.File = fmt.Sprint(s.File, ":", s.Line)
		}
		rows = append(rows, report.Skipped{File: s.File, Reason: s.Reason})
	}
	return rows
}

func describeRecipe(used *recipe.Recipe) (settings []report.Setting) {
	for _, key := range config.Keys(used) {
		settings = append(settings, report.Setting{Key: key.Name, Value: key.Default})
	}
	return settings
}

func describeTrees(made *result.Training) (trees []report.Tree) {
	for bank, size := range made.Summary.Trees {
		t, levels := made.Voice.Model.Banks[bank].Tree, drawnLevels
		if size.Fixed > 0 {
			levels-- // there is a subtree to draw for each tone
		}
		top, _ := splits(t, t.Root(), made.Voice.Questions.Questions(), size.Fixed, levels)
		trees = append(trees, report.Tree{Stream: size.Stream, State: size.State, Leaves: size.Leaves, Top: top})
	}
	return trees
}

// splits returns the fixed splits from a child on, the top levels below them, and the number of all its leaves.
func splits(t *tree.Tree, at tree.Child, questions []question.Question, fixed, levels int) (*report.Split, int) {
	if at.IsLeaf() {
		return nil, 1
	}
	node, below := t.Nodes[at.Index()], levels
	if fixed <= 0 {
		below--
	}
	no, noLeaves := splits(t, node.No, questions, fixed-1, below)
	yes, yesLeaves := splits(t, node.Yes, questions, 0, below)
	if levels <= 0 {
		return nil, noLeaves + yesLeaves
	}
	return &report.Split{
		Question: questions[node.Question].Name, Gain: node.Gain, Occupancy: node.Occupancy, Fixed: fixed > 0,
		Leaves: noLeaves + yesLeaves, No: no, Yes: yes,
	}, noLeaves + yesLeaves
}
