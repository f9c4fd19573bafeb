package result

import (
	"math"

	"github.com/tutti-speech/tutti/internal/corpus"
)

// ToneTest is how a tone classifier fares on a test corpus.
type ToneTest struct {
	Tones     []string `json:"tone_names"`
	Neutral   string   `json:"neutral_tone,omitempty"`
	Syllables int      `json:"syllables"`
	// ToneAccuracy is that of the best sequence, with aligned syllables.
	ToneAccuracy
	AmongBest   float64      `json:"among_six_best_percent"`
	NearestMean ToneAccuracy `json:"nearest_mean"`
	Teager      ToneAccuracy `json:"teager_syllables"`
	Boundaries  struct {
		Teager BoundaryScores `json:"teager"`
		RMS    BoundaryScores `json:"rms"`
	} `json:"boundaries"`

	Jobs       JobCounts        `json:"jobs"`
	CPUSeconds float64          `json:"cpu_seconds"`
	Skipped    []corpus.Skipped `json:"skipped"`
	Warnings   []string         `json:"warnings"`
}

// ToneAccuracy is the shares of syllables that got their tones. A share of none is nil.
type ToneAccuracy struct {
	Accuracy *float64   `json:"accuracy_percent"`
	Full     *float64   `json:"full_tone_accuracy_percent"` // without the neutral tone's syllables
	PerTone  []*float64 `json:"per_tone_accuracy_percent"`
	// Confusion has a row for each tone that was said, and a column for each that was heard.
	Confusion [][]int `json:"confusion"`
	// Missed counts the syllables that a segmenter did not find. They are wrong, and in no column.
	Missed int `json:"missed,omitempty"`
}

// BoundaryScores compares a segmenter's boundaries with the aligned ones.
type BoundaryScores struct {
	Recall    *float64 `json:"found_percent"`
	Precision *float64 `json:"precision_percent"`
}

// Percent returns nil if the whole is 0.
func Percent(part, whole int) *float64 {
	if whole == 0 {
		return nil
	}
	return new(100 * float64(part) / float64(whole))
}

// OrNaN returns a number that may be missing, or NaN if it is.
func OrNaN(x *float64) float64 {
	if x == nil {
		return math.NaN()
	}
	return *x
}
