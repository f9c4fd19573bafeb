// Package result holds what the coordinator finds, in the form that --json prints.
package result

import (
	"fmt"
	"iter"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/store/registry"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/trace"
)

// Training is a trained or adapted voice, and the account of its making.
type Training struct {
	Voice   *model.Voice
	Summary Summary
	Samples []Sample
	Trace   *trace.Trace
	// Corpus lists what the voice was made from. CorpusID follows from that audio and its labels.
	Corpus   iter.Seq[Used]
	CorpusID store.Hash
	// Adapted has a voice for each of Summary.Adapted. A run that made only those has no Voice of its own.
	Adapted []*Training
}

// Used is an utterance of a voice's corpus.
type Used struct {
	corpus.Utterance
	Speaker string
	Frames  int
	Key     uint64 // follows from its samples alone
}

// Sample is a short utterance for the report to show beside what a voice makes of it.
type Sample struct {
	Name, Speaker string
	HeldOut       bool
	Utterance     acoustic.Utterance
	PhoneEnds     []int
}

// Summary is the content of summary.json.
type Summary struct {
	Synthetic    bool              `json:"synthetic,omitempty"` // of the corpus's speech
	Speakers     int               `json:"speakers"`
	Utterances   int               `json:"utterances"` // those used
	Frames       int               `json:"frames"`
	Minutes      float64           `json:"minutes"`
	Clustering   string            `json:"clustering,omitempty"`
	Adaptation   string            `json:"adaptation,omitempty"`   // the method, if the voice was adapted
	AdaptedFrom  *store.Hash       `json:"adapted_from,omitempty"` // the SHA-256 of that voice's model.tutti
	Adapted      []Adapted         `json:"adapted,omitempty"`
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
	Doubtful     []Doubt           `json:"doubtful"`
	UnknownWords []UnknownWord     `json:"unknown_words"`
	Warnings     []string          `json:"warnings"`
	Test         *Evaluation       `json:"test,omitempty"`
	Published    *registry.Outcome `json:"published,omitempty"`
}

// HasVoice is false for a run that only adapted a voice to several speakers.
func (s Summary) HasVoice() bool { return s.Adaptation == "" || len(s.Adapted) == 0 }

// Adapted is one of the voices that a run adapted, each to a speaker.
type Adapted struct {
	Speaker    string  `json:"speaker"`
	Folder     string  `json:"folder"` // below the run's, with slashes
	Utterances int     `json:"utterances"`
	Minutes    float64 `json:"minutes"`
}

// JobCounts counts the jobs that ran, and those whose results the store had.
type JobCounts struct {
	Run    int `json:"run"`
	Reused int `json:"reused"`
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

// MapCounts says how many affine maps a speaker's transform has.
type MapCounts struct {
	Spectrum int `json:"mgc"`
	F0       int `json:"lf0"`
	Duration int `json:"duration"`
}

// Recording is an utterance with what a run found out about it.
type Recording struct {
	corpus.Utterance
	Speaker string
	// Labels are those made from a transcript. They are empty where Utterance.Label holds labels.
	Labels    label.Sequence
	Words     []shard.Word    // of that transcript
	Features  shard.Recording // from Analyse
	StateEnds []int32         // from Align
}

// Recordings yields a corpus a batch at a time, so that it need not fit in memory.
type Recordings = iter.Seq2[Recording, error]

// TreeOf returns the stream and the state of a bank of an HSMM.
func TreeOf(streams []feature.Stream, bank int) Tree {
	if bank/hsmm.States == len(streams) {
		return Tree{Stream: "duration"}
	}
	return Tree{Stream: streams[bank/hsmm.States].Name, State: bank%hsmm.States + 2}
}
