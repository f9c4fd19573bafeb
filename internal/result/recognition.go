package result

import (
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/recognise/decode"
)

// Recognition is how the speech of a corpus compares with its transcripts. A rate
// is nil where the voice or the corpus lacks its level.
type Recognition struct {
	Utterances int      `json:"utterances"` // Suspects and Untranscribed
	Minutes    float64  `json:"minutes"`
	Phones     *float64 `json:"phone_error_percent"`
	Syllables  *float64 `json:"syllable_error_percent"` // with their tones
	// WithoutClassifier is Syllables when only the lexicon and the bigram choose tones.
	WithoutClassifier *float64 `json:"syllable_error_without_classifier_percent"`
	Toneless          *float64 `json:"toneless_syllable_error_percent"`
	Words             *float64 `json:"word_error_percent"`
	// InGraph is the share of syllables that are right on the graph's path closest to the transcript.
	InGraph *float64 `json:"graph_holds_syllable_percent"`
	// Lattice and Graph are sums over all utterances.
	Lattice decode.Size `json:"lattice"`
	Graph   decode.Size `json:"graph"`

	// Threshold is the score above which corpus.skip_suspects would leave an utterance out.
	Threshold     float64          `json:"threshold"`
	Suspects      []Suspect        `json:"suspects"` // all that have a transcript, the worst first
	Untranscribed []Heard          `json:"untranscribed"`
	Skipped       []corpus.Skipped `json:"skipped"`
	Jobs          JobCounts        `json:"jobs"`
	CPUSeconds    float64          `json:"cpu_seconds"`
	Warnings      []string         `json:"warnings"`
}

// Heard is the best sentence in a recording or, with a voice that has no language, its phones.
type Heard struct {
	File    string `json:"file"`
	Speaker string `json:"speaker"`
	Text    string `json:"heard"`
	// Reason says why it has no transcript that can be used. The error rates then leave it out.
	Reason string `json:"reason,omitempty"`
}

// Suspect is an utterance, and how badly its transcript fits.
type Suspect struct {
	Heard
	Score float64 `json:"score"` // from 0 to phones.Unalignable
	// Above is true of a score above the threshold, which that of an unusable transcript is.
	Above bool   `json:"suspect"`
	Said  string `json:"said"`
}

// Decoded is all that was found in a recording.
type Decoded struct {
	corpus.Utterance
	Text string // as in Heard
	decode.Result
}
