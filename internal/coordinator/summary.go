package coordinator

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store/registry"
)

// Summary is the content of summary.json.
type Summary struct {
	Synthetic    bool              `json:"synthetic,omitempty"` // of the corpus's speech
	Speakers     int               `json:"speakers"`
	Utterances   int               `json:"utterances"` // those used
	Frames       int               `json:"frames"`
	Minutes      float64           `json:"minutes"`
	Clustering   string            `json:"clustering,omitempty"`
	Adaptation   string            `json:"adaptation,omitempty"` // the method, if the voice was adapted
	Backend      string            `json:"backend"`
	Stress       string            `json:"stress,omitempty"` // the projection
	Language     string            `json:"language,omitempty"`
	Numerics     string            `json:"numerics"`
	Jobs         JobCounts         `json:"jobs"`
	CPUSeconds   float64           `json:"cpu_seconds"`
	WallSeconds  float64           `json:"wall_seconds"`
	Stages       []Stage           `json:"stages"`
	Trees        []Tree            `json:"trees"`
	PerSpeaker   []Speaker         `json:"per_speaker"`
	Cohorts      []Cohort          `json:"cohorts,omitempty"`
	Skipped      []corpus.Skipped  `json:"skipped"`
	Problems     []Problem         `json:"problems"` // as tutti check lists them
	UnknownWords []UnknownWord     `json:"unknown_words"`
	Warnings     []string          `json:"warnings"`
	Test         *Evaluation       `json:"test,omitempty"`
	Published    *registry.Outcome `json:"published,omitempty"`
}

// JobCounts counts the jobs that ran, and those whose results the store had.
type JobCounts struct {
	Run    int `json:"run"`
	Reused int `json:"reused"`
}

func (c *JobCounts) add(other JobCounts) { c.Run, c.Reused = c.Run+other.Run, c.Reused+other.Reused }

func totalJobs(stages []Stage) (total JobCounts) {
	for _, stage := range stages {
		total.add(stage.Jobs)
	}
	return total
}

func totalCPUSeconds(stages []Stage) (total float64) {
	for _, stage := range stages {
		total += stage.CPUSeconds
	}
	return total
}

// Stage is one step of the recipe.
type Stage struct {
	Name   string `json:"name"`
	Kind   string `json:"kind"`
	Phase  string `json:"phase"`
	Frames int    `json:"frames"`
	// CPUSeconds is all that the coordinator's process used meanwhile, with its
	// workers, queue and store, and the time that other processes spent in jobs.
	// In a sweep it is only that of the stage's own jobs and steps.
	CPUSeconds  float64 `json:"cpu_seconds"`
	WallSeconds float64 `json:"wall_seconds"`
	// LogLikPerFrame is that of the model that a pass starts from.
	LogLikPerFrame *float64  `json:"loglik_per_frame"`
	PruningLoss    *float64  `json:"pruning_loss_per_frame,omitempty"` // with pruning.audit
	Jobs           JobCounts `json:"jobs"`
}

// Tree is the size of one decision tree. They come in the order of the model's banks.
type Tree struct {
	Stream  string `json:"stream"`
	State   int    `json:"state,omitempty"` // 2 to 6, as HTS counts; none for durations
	Leaves  int    `json:"leaves"`
	Floored int    `json:"floored_variances"`
	// Fixed is how many of its splits, from the root down the No side, its structure fixed.
	Fixed int `json:"fixed,omitempty"`
}

func treeOf(streams []feature.Stream, bank int) Tree {
	if bank/hsmm.States == len(streams) {
		return Tree{Stream: "duration"}
	}
	return Tree{Stream: streams[bank/hsmm.States].Name, State: bank%hsmm.States + 2}
}

func (t Tree) String() string {
	if t.State == 0 {
		return t.Stream
	}
	return fmt.Sprintf("%s, state %d", t.Stream, t.State)
}

// Speaker describes the data of a speaker that was used.
type Speaker struct {
	Name           string     `json:"name"`
	Gender         string     `json:"gender,omitempty"`
	Utterances     int        `json:"utterances"`
	Skipped        int        `json:"left_out"`
	Frames         int        `json:"frames"`
	F0Low          float64    `json:"f0_low_hz"`
	F0High         float64    `json:"f0_high_hz"`
	MeanF0         float64    `json:"mean_f0_hz"` // 0 without voiced frames
	VoicedPercent  float64    `json:"voiced_percent"`
	LogLikPerFrame float64    `json:"loglik_per_frame"`
	Transforms     *MapCounts `json:"transforms,omitempty"`
}

// Cohort is the speakers that shared-tree clustering treated as one.
type Cohort struct {
	Speakers []string `json:"speaker_names"`
	Blocked  int      `json:"blocked"` // splits refused for its lack of data
}

func (t *training) summary(m *hsmm.Model) Summary {
	total := t.total()
	s := Summary{
		Speakers: len(t.totals), Utterances: total.Utterances, Frames: total.Frames,
		Minutes: t.data.minutes(total.Frames), Clustering: t.method(), Numerics: t.Class,
		Stages: t.stages, Jobs: totalJobs(t.stages), CPUSeconds: totalCPUSeconds(t.stages),
		Skipped: t.data.allSkipped(), Problems: t.data.problems(), UnknownWords: t.data.unknownWords(), Warnings: t.warnings,
	}
	if language := t.data.input.Language; language != nil {
		s.Language = language.Name()
	}
	if t.recipe.fixed != nil {
		s.Clustering, s.Adaptation = "", t.recipe.Adapt.Method
	}
	for bank := range m.Banks {
		size := treeOf(m.Streams, bank)
		size.Leaves, size.Floored = m.Leaves(bank), m.Banks[bank].Floored()
		if stream := bank / hsmm.States; stream < len(t.styles) {
			size.Fixed = fixedSplits(m.Banks[bank].Tree, t.styles[stream].Fixed)
		}
		s.Trees = append(s.Trees, size)
	}

	for _, totals := range t.totals {
		data := t.data.speakers[totals.Speaker]
		speaker := Speaker{
			Name: data.Name, Gender: data.Attributes["gender"], Utterances: totals.Utterances, Skipped: len(data.Utterances) - totals.Utterances,
			Frames: totals.Frames, F0Low: data.pitch.Low, F0High: data.pitch.High, LogLikPerFrame: totals.LogLikelihood / float64(totals.Frames),
		}
		if frames, voiced, logF0 := data.voicing(); voiced > 0 {
			speaker.MeanF0, speaker.VoicedPercent = math.Exp(logF0), 100*float64(voiced)/float64(frames)
		}
		if t.maps != nil {
			counts := countMaps(t.maps[totals.Speaker])
			speaker.Transforms = &counts
		}
		s.PerSpeaker = append(s.PerSpeaker, speaker)
	}
	slices.SortFunc(s.PerSpeaker, func(a, b Speaker) int { return cmp.Compare(a.Name, b.Name) })
	if s.Clustering == methodSharedTree {
		s.Cohorts = t.cohortSummary(m)
	}
	return s
}

func (t *training) cohortSummary(m *hsmm.Model) []Cohort {
	cohorts := make([]Cohort, slices.Max(t.cohorts)+1)
	for i := range cohorts {
		cohorts[i].Speakers = []string{} // a later pass may have left all its speech out
	}
	for _, totals := range t.totals {
		cohort := &cohorts[t.cohorts[totals.Speaker]]
		cohort.Speakers = append(cohort.Speakers, t.data.speakers[totals.Speaker].Name)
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
