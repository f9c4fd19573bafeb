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
	RankedAs string   `json:"ranked_as"` // which scores of a variant that is taken from
	Variants []Ranked `json:"variants"`  // by test set, and best first in each; failed ones last
	Warnings []string `json:"warnings"`

	Keys     []string `json:"-"` // the recipe keys that vary
	Existing bool     `json:"-"` // the variants are voices that were given, and not trained
}

// The scores that a variant may have.
const (
	AsGiven        = "given"           // the voice's own
	AsAdapted      = "adapted"         // its own too, which are those of its adapted voices
	WithoutOffsets = "without_offsets" // Evaluation.WithoutOffsets
	AsAverage      = "average"         // Evaluation.Average, which ranks nothing
)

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
	// TestSet names the part of the test corpus that it was scored on, if the variants differ in that.
	TestSet string `json:"test_set,omitempty"`
	*Evaluation
	Intervals               map[string]Intervals `json:"intervals,omitempty"` // by the measure's key
	WithoutOffsetsIntervals map[string]Intervals `json:"without_offsets_intervals,omitempty"`
	AverageIntervals        map[string]Intervals `json:"average_intervals,omitempty"`
	Training                Summary              `json:"-"`
	Paired                  int                  `json:"-"` // the utterances that all of its test set share
}

// As returns the variant with some of its scores, and their intervals, in the place of its own.
func (v Ranked) As(scores string) Ranked {
	switch {
	case v.Evaluation == nil:
	case scores == WithoutOffsets && v.WithoutOffsets != nil:
		v.Evaluation = new(*v.Evaluation)
		v.Breakdown, v.Intervals = *v.WithoutOffsets, v.WithoutOffsetsIntervals
	case scores == AsAverage && v.Average != nil:
		v.Evaluation = new(*v.Evaluation)
		v.Breakdown, v.Intervals = *v.Average, v.AverageIntervals
	}
	return v
}

// As is that of every variant. Their order stays.
func (r Ranking) As(scores string) Ranking {
	r.Variants = slices.Clone(r.Variants)
	for i, v := range r.Variants {
		r.Variants[i] = v.As(scores)
	}
	return r
}

// TestSets returns a ranking of the variants that were scored on each. Only those can be compared.
func (r Ranking) TestSets() (sets []Ranking) {
	all := r.Variants
	for i, v := range all {
		if v.Error != "" {
			continue
		}
		if len(sets) == 0 || v.TestSet != all[i-1].TestSet {
			r.Variants = nil
			sets = append(sets, r)
		}
		sets[len(sets)-1].Variants = append(sets[len(sets)-1].Variants, v)
	}
	return sets
}

// Resamples is the size of the bootstrap that gives Intervals.
const Resamples = 2000

// Intervals gives the 95% confidence interval of a score, and of how far it lies
// above that of the first variant of the same test set.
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
