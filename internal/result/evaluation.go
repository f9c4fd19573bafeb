package result

import (
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/score"
)

// Where the times of a test corpus's phones come from.
const (
	ReferenceLabels = "labels" // the label files
	ReferenceCorpus = "corpus" // monophones trained on the test corpus alone
	ReferenceModel  = "model"  // another model's alignment
)

// Evaluation is a voice's scores on a corpus, or the pooled scores of adapted voices, each on its own speaker.
type Evaluation struct {
	Breakdown
	Reference string `json:"reference"`
	// Stress says where that came from, if the voice has any.
	Stress  string           `json:"stress_from,omitempty"`
	Skipped []corpus.Skipped `json:"skipped"`
	// WithoutOffsets scores the same voice, moved to each speaker's mean pitch and spectrum. Pooled scores lack it.
	WithoutOffsets *Breakdown `json:"without_offsets,omitempty"`
	// Average is the WithoutOffsets of the voice that the same run trained, and then adapted.
	Average *Breakdown `json:"average,omitempty"`
}

// Breakdown is scores overall, by speaker and by tone.
type Breakdown struct {
	score.Scores
	Speakers []SpeakerScores `json:"per_speaker"`
	Tones    []ToneScores    `json:"per_tone,omitempty"`
	// ByAudio holds each utterance's part, by the path of its recording.
	ByAudio map[string]score.Sums `json:"-"`
}

// ToneScores is one tone's part of an Evaluation.
type ToneScores struct {
	Tone         string   `json:"tone"`
	Syllables    int      `json:"syllables"`
	F0RMSE       *float64 `json:"f0_rmse_cents"`
	SyllableRMSE *float64 `json:"syllable_duration_rmse_ms"`
	score.ToneErrors
	// The mean contours are in semitones above each speaker's mean.
	Natural   []float64 `json:"natural_contour_semitones,omitempty"`
	Generated []float64 `json:"synthetic_contour_semitones,omitempty"`
}

// SpeakerScores is one speaker's part of an Evaluation.
type SpeakerScores struct {
	Name string `json:"name"`
	score.Scores
}
