package output

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/score"
)

// Ranking is the content of a sweep's summary.json.
type Ranking struct{ result.Ranking }

// Ranked is one variant of a Ranking.
type Ranked = result.Ranked

func (s *Sweep) rank() *Ranking {
	r := &Ranking{result.Ranking{
		Synthetic: s.Synthetic, Cost: s.Cost, RankedBy: s.RankBy, Warnings: []string{}, Keys: s.keys,
	}}
	var first *Point // of those that were scored
	var scored, failed []Ranked
	for _, p := range s.Points {
		v := Ranked{Settings: map[string]any{}, Folder: p.Name}
		for i, key := range s.keys {
			v.Settings[key] = p.values[i]
		}
		if p.Err != nil {
			v.Error = p.Err.Error()
			failed = append(failed, v)
			continue
		}
		first = cmp.Or(first, p)
		v.Training = p.summary
		v.TrainingUtterances = p.summary.Utterances
		v.Evaluation = p.summary.Test
		scored = append(scored, v)
		for _, warning := range p.summary.Warnings {
			r.warn(warning)
		}
		if p.Recipe.Analysis != first.Recipe.Analysis {
			r.warn("the variants differ in their analysis, so each is scored against other features; " +
				"their scores are not comparable")
		}
		own, other := v.NaturalToneError, scored[0].NaturalToneError
		if own != nil && other != nil && *own != *other {
			r.warn("the variants' tone errors come from different classifiers, as their natural tone errors show; " +
				"give a --reference to have one judge them all")
		}
	}
	by := r.RankingMeasure()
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

// bootstrap sets the variants' intervals, from the test utterances that all were scored on.
func (r *Ranking) bootstrap(variants []Ranked) {
	common := slices.DeleteFunc(slices.Sorted(maps.Keys(variants[0].ByAudio)), func(audio string) bool {
		return slices.ContainsFunc(variants, func(v Ranked) bool { return v.ByAudio[audio].Utterances == 0 })
	})
	r.TestUtterances = len(common)
	var best score.Resampled
	for i := range variants {
		v := &variants[i]
		utterances := make([]score.Sums, len(common))
		for j, audio := range common {
			utterances[j] = v.ByAudio[audio]
		}
		own := score.Resample(utterances, result.Resamples)
		if i == 0 {
			best = own
		}
		v.Intervals = map[string]result.Intervals{}
		for _, m := range score.Shown() {
			in := result.Intervals{Difference: m.Of(v.Scores) - m.Of(variants[0].Scores)}
			in.Low, in.High = own.Interval(m, nil)
			in.DifferenceLow, in.DifferenceHigh = own.Interval(m, best)
			if !math.IsNaN(in.DifferenceLow) {
				v.Intervals[m.Key] = in
			}
		}
	}
}
