package result

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/score"
)

// Ranking is the content of a sweep's summary.json.
type Ranking struct {
	Synthetic bool `json:"synthetic,omitempty"`
	Cost
	RankedBy string   `json:"ranked_by"` // the key of one of score.Measures
	Variants []Ranked `json:"variants"`  // best first, failed ones last
	Warnings []string `json:"warnings"`

	Keys           []string `json:"-"` // the recipe keys that vary
	TestUtterances int      `json:"-"` // those that all variants were scored on
}

// Cost is what a whole sweep took.
type Cost struct {
	Jobs        JobCounts `json:"jobs"`
	CPUSeconds  float64   `json:"cpu_seconds"`
	WallSeconds float64   `json:"wall_seconds"`
}

// Ranked is one variant. It has either an Error or an Evaluation.
type Ranked struct {
	Settings           map[string]any `json:"settings"`
	Folder             string         `json:"folder"`
	Error              string         `json:"error,omitempty"`
	TrainingUtterances int            `json:"training_utterances,omitempty"`
	*Evaluation
	Intervals map[string]Intervals `json:"intervals,omitempty"` // by the measure's key
	Training  Summary              `json:"-"`
}

// Resamples is the size of the bootstrap that gives Intervals.
const Resamples = 2000

// Intervals gives the 95% confidence interval of a score, and of how far it lies
// above that of the first variant.
type Intervals struct {
	Low            float64 `json:"low"`
	High           float64 `json:"high"`
	Difference     float64 `json:"difference"`
	DifferenceLow  float64 `json:"difference_low"`
	DifferenceHigh float64 `json:"difference_high"`
}

// RankingMeasure returns the measure that RankedBy names.
func (r Ranking) RankingMeasure() score.Measure {
	all := score.Measures()
	return all[slices.IndexFunc(all, func(m score.Measure) bool { return m.Key == r.RankedBy })]
}

// Measures lists the ranking measure and those that some variant has.
func (r Ranking) Measures() []score.Measure {
	return slices.DeleteFunc(score.Shown(), func(m score.Measure) bool {
		measured := func(v Ranked) bool { return v.Evaluation != nil && !math.IsNaN(m.Of(v.Scores)) }
		return m.Key != r.RankedBy && !slices.ContainsFunc(r.Variants, measured)
	})
}
