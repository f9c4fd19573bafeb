package protocol

import (
	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/score"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/store"
)

// The jobs that measure speech, and a voice.
var (
	// Variance gathers the statistics of global variance over a batch.
	Variance = define[VarianceArgs, acoustic.VarianceStatistics]("variance", 1)
	// Peak finds the highest sample of some synthetic sentences.
	Peak = define[PeakArgs, float64]("peak", 2)
	// Evaluate scores a model on a batch, speaker by speaker.
	Evaluate = define[EvaluateArgs, []SpeakerSums]("evaluate", 4)
)

// Voice names as much of a voice as generating parameters takes.
type Voice struct {
	Analysis feature.Config `json:"analysis"`
	Model    store.Hash     `json:"model"` // the HSMM
	Backend  string         `json:"backend"`
	Parts    []store.Hash   `json:"parts,omitempty"` // of the back end
	Stress   store.Hash     `json:"stress,omitzero"`
}

// VarianceArgs gives an aligned batch.
type VarianceArgs struct {
	Streams []feature.Stream `json:"streams"`
	Speech  acoustic.Batch   `json:"speech"`
}

// PeakArgs gives a voice, which speaks the first few sentences of a transcript.
type PeakArgs struct {
	Voice      Voice                       `json:"voice"`
	Variance   acoustic.VarianceStatistics `json:"variance"`
	Transcript store.Hash                  `json:"transcript"`
	Sentences  int                         `json:"sentences"`
}

// EvaluateArgs gives a batch whose phones are timed by their labels, or else by its alignment.
type EvaluateArgs struct {
	Voice  Voice          `json:"voice"`
	Speech acoustic.Batch `json:"speech"`
	// Free is the same recordings, with the tokens that the voice speaks freely.
	Free  []acoustic.BatchPart `json:"free"`
	Tones int                  `json:"tones,omitempty"` // of the language
	// Remove has the offsets by which synthetic speech is first moved towards each speaker. By default there are none.
	Remove map[int]score.Offsets `json:"remove,omitempty"`
}

// SpeakerSums is one speaker's share of the scores.
type SpeakerSums struct {
	Speaker    int                `json:"speaker"`
	Utterances map[int]score.Sums `json:"utterances"` // by their place in the batch
	Tones      []score.Tone       `json:"tones,omitempty"`
	Offsets    score.Offsets      `json:"offsets"` // that are left
}
