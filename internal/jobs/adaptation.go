package jobs

import (
	"github.com/tutti-speech/tutti/internal/speech/adapt"
	"github.com/tutti-speech/tutti/internal/speech/feature"
	"github.com/tutti-speech/tutti/internal/speech/hsmm"
	"github.com/tutti-speech/tutti/internal/speech/score"
	"github.com/tutti-speech/tutti/internal/speech/synth"
	"github.com/tutti-speech/tutti/internal/store"
)

// The jobs that fit a model to speakers, and measure it.
var (
	// Transform estimates one speaker's transform.
	Transform = define[TransformArgs, TransformResult]("transform", 1)
	// Fold makes a speaker's own model.
	Fold = define[FoldArgs, store.Hash]("fold", 1)
	// Average makes the model of the average speaker.
	Average = define[AverageArgs, store.Hash]("average", 1)
	// Variance gathers the statistics of global variance over a batch.
	Variance = define[VarianceArgs, synth.VarianceStatistics]("variance", 1)
	// Peak finds the highest sample of some synthetic sentences.
	Peak = define[PeakArgs, float64]("peak", 1)
	// Evaluate scores a model on a batch, speaker by speaker.
	Evaluate = define[EvaluateArgs, []SpeakerSums]("evaluate", 1)
)

// Aligned is some parts of one batch, with that batch's alignment.
type Aligned struct {
	Parts     []Part     `json:"parts"`
	Alignment store.Hash `json:"alignment,omitzero"` // zero if there is none yet
	// First is the number of the batch's utterances that come before Parts.
	First int `json:"first,omitempty"`
}

// TransformArgs gives a speaker's speech. It is aligned through the transform
// that its parts name, if they do.
type TransformArgs struct {
	Model   store.Hash    `json:"model"`
	Speech  []Aligned     `json:"speech"`
	Search  hsmm.Search   `json:"search"`
	Options adapt.Options `json:"options"`
}

// TransformResult names a transform.
type TransformResult struct {
	Transform store.Hash `json:"transform"`
	Maps      []int      `json:"maps"`   // for each stream, then for durations
	Frames    int        `json:"frames"` // that it was estimated from
}

// FoldArgs names a model and a transform. Statistics, if there are any, were
// gathered through that transform, and first move the model by MAP.
type FoldArgs struct {
	EstimateArgs
	Transform store.Hash `json:"transform"`
	Prior     float64    `json:"prior,omitempty"`
}

// AverageArgs names a model, and the transforms of some speakers for it.
type AverageArgs struct {
	Model      store.Hash   `json:"model"`
	Transforms []store.Hash `json:"transforms"`
}

// VarianceArgs gives an aligned batch.
type VarianceArgs struct {
	Streams []hsmm.Stream `json:"streams"`
	Speech  Aligned       `json:"speech"`
}

// PeakArgs gives a voice, which speaks the first few sentences of a transcript.
type PeakArgs struct {
	Model      store.Hash               `json:"model"`
	Backend    Backend                  `json:"backend,omitzero"`
	Analysis   feature.Config           `json:"analysis"`
	Variance   synth.VarianceStatistics `json:"variance"`
	Transcript store.Hash               `json:"transcript"`
	Sentences  int                      `json:"sentences"`
}

// EvaluateArgs gives a batch whose phones are timed by their labels, or else by its alignment.
type EvaluateArgs struct {
	Model    store.Hash     `json:"model"`
	Backend  Backend        `json:"backend,omitzero"`
	Analysis feature.Config `json:"analysis"`
	Speech   Aligned        `json:"speech"`
	Tones    int            `json:"tones,omitempty"` // of the language
}

// SpeakerSums is one speaker's share of the scores.
type SpeakerSums struct {
	Speaker    int                `json:"speaker"`
	Utterances map[int]score.Sums `json:"utterances"` // by their place in the batch
	Tones      []score.Tone       `json:"tones,omitempty"`
}
