package protocol

import (
	"github.com/tutti-speech/tutti/internal/score"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/synth"
)

// The jobs that measure speech, and a voice.
var (
	// Variance gathers the statistics of global variance over a batch.
	Variance = define[VarianceArgs, synth.VarianceStatistics]("variance", 1)
	// Peak finds the highest sample of some synthetic sentences.
	Peak = define[PeakArgs, float64]("peak", 1)
	// Evaluate scores a model on a batch, speaker by speaker.
	Evaluate = define[EvaluateArgs, []SpeakerSums]("evaluate", 1)
)

// VarianceArgs gives an aligned batch.
type VarianceArgs struct {
	Streams []feature.Stream `json:"streams"`
	Speech  Aligned          `json:"speech"`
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
