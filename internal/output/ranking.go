package output

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/score"
)

const resamples = 2000

// Ranking is the content of a sweep's summary.json.
type Ranking struct {
	Synthetic bool `json:"synthetic,omitempty"`
	result.Cost
	RankedBy string   `json:"ranked_by"`
	Variants []Ranked `json:"variants"` // best first, failed ones last
	Warnings []string `json:"warnings"`

	keys   []string
	paired int // test utterances that all variants were scored on
}

// Ranked is one variant. It has either an Error or an Evaluation.
type Ranked struct {
	Settings           map[string]any `json:"settings"`
	Folder             string         `json:"folder"`
	Error              string         `json:"error,omitempty"`
	TrainingUtterances int            `json:"training_utterances,omitempty"`
	*result.Evaluation
	Intervals map[string]Intervals `json:"intervals,omitempty"` // by the measure's key

	point *Point
}

// Intervals gives the 95% confidence interval of a score, and of how far it lies
// above that of the first variant.
type Intervals struct {
	Low            float64 `json:"low"`
	High           float64 `json:"high"`
	Difference     float64 `json:"difference"`
	DifferenceLow  float64 `json:"difference_low"`
	DifferenceHigh float64 `json:"difference_high"`
}

func (s *Sweep) rank() *Ranking {
	r := &Ranking{Synthetic: s.Synthetic, Cost: s.Cost, RankedBy: s.RankBy, Warnings: []string{}, keys: s.keys}
	var scored, failed []Ranked
	for _, p := range s.Points {
		v := Ranked{Settings: map[string]any{}, Folder: p.Name, point: p}
		for i, key := range s.keys {
			v.Settings[key] = p.values[i]
		}
		if p.Err != nil {
			v.Error = p.Err.Error()
			failed = append(failed, v)
			continue
		}
		v.TrainingUtterances, v.Evaluation = p.summary.Utterances, p.summary.Test
		scored = append(scored, v)
		for _, warning := range p.summary.Warnings {
			r.warn(warning)
		}
		if p.Recipe.Analysis != scored[0].point.Recipe.Analysis {
			r.warn("the variants differ in their analysis, so each is scored against other features; their scores are not comparable")
		}
		if own, first := v.NaturalToneError, scored[0].NaturalToneError; own != nil && first != nil && *own != *first {
			r.warn("the variants' tone errors come from different classifiers, as their natural tone errors show; give a --reference to have one judge them all")
		}
	}
	measures := score.Measures()
	by := measures[slices.IndexFunc(measures, func(m score.Measure) bool { return m.Key == s.RankBy })]
	// Comparing negatives puts what was not measured last.
	slices.SortStableFunc(scored, func(a, b Ranked) int { return cmp.Compare(-by.Of(b.Scores), -by.Of(a.Scores)) })
	if len(scored) > 0 {
		r.bootstrap(scored)
	}
	r.Variants = slices.Concat(scored, failed)
	return r
}

func (r *Ranking) warn(text string) {
	if !slices.Contains(r.Warnings, text) {
		r.Warnings = append(r.Warnings, text)
	}
}

func (r *Ranking) bootstrap(variants []Ranked) {
	common := slices.DeleteFunc(slices.Sorted(maps.Keys(variants[0].ByAudio)), func(audio string) bool {
		return slices.ContainsFunc(variants, func(v Ranked) bool { return v.ByAudio[audio].Utterances == 0 })
	})
	r.paired = len(common)
	var best score.Resampled
	for i := range variants {
		v, utterances := &variants[i], make([]score.Sums, len(common))
		for j, audio := range common {
			utterances[j] = v.ByAudio[audio]
		}
		own := score.Resample(utterances, resamples)
		if i == 0 {
			best = own
		}
		v.Intervals = map[string]Intervals{}
		for _, m := range score.Shown() {
			in := Intervals{Difference: m.Of(v.Scores) - m.Of(variants[0].Scores)}
			in.Low, in.High = own.Interval(m, nil)
			if in.DifferenceLow, in.DifferenceHigh = own.Interval(m, best); !math.IsNaN(in.DifferenceLow) {
				v.Intervals[m.Key] = in
			}
		}
	}
}

// measures lists those that some variant has.
func (r *Ranking) measures() []score.Measure {
	return slices.DeleteFunc(score.Shown(), func(m score.Measure) bool {
		return m.Key != r.RankedBy && !slices.ContainsFunc(r.Variants, func(v Ranked) bool { return v.Evaluation != nil && !math.IsNaN(m.Of(v.Scores)) })
	})
}
