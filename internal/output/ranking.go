package output

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/score"
)

// Ranking is the content of a sweep's summary.json.
type Ranking struct{ result.Ranking }

// Ranked is one variant of a Ranking.
type Ranked = result.Ranked

// rank passes the warnings that no variant has shown to warn.
func (s *Sweep) rank(warn func(string)) *Ranking {
	r := &Ranking{result.Ranking{
		Synthetic: s.Synthetic, Cost: s.Cost, RankedBy: s.RankBy, RankedAs: s.rankAs,
		Warnings: []string{}, Keys: s.keys, Existing: s.existing,
	}}
	sets, taken := s.testSets(), map[string]bool{}
	for _, points := range sets {
		var variants []Ranked
		for _, p := range points {
			variants = append(variants, s.variantOf(p))
			for _, warning := range p.summary.Warnings {
				r.addWarning(warning)
			}
		}
		for _, warning := range unlike(points) {
			if r.addWarning(warning) {
				warn(warning)
			}
		}
		by := r.RankingMeasure()
		// Comparing negatives puts what was not measured last.
		slices.SortStableFunc(variants, func(a, b Ranked) int {
			return cmp.Compare(-by.Of(b.As(r.RankedAs).Scores), -by.Of(a.As(r.RankedAs).Scores))
		})
		bootstrap(variants)
		if len(sets) > 1 {
			name := unique(cmp.Or(strings.Join(points[0].Input.Test.Selection, ", "), "all"), taken)
			for i := range variants {
				variants[i].TestSet = name
			}
		}
		r.Variants = append(r.Variants, variants...)
	}
	for _, p := range s.Points {
		if p.Err != nil {
			r.Variants = append(r.Variants, s.variantOf(p))
		}
	}
	return r
}

func (s *Sweep) variantOf(p *Point) Ranked {
	v := Ranked{Settings: map[string]any{}, Folder: p.Name}
	for i, key := range s.keys {
		v.Settings[key] = p.values[i]
	}
	if p.Err != nil {
		v.Error = p.Err.Error()
		return v
	}
	v.Training, v.TrainingUtterances, v.Evaluation = p.summary, p.summary.Utterances, p.summary.Test
	return v
}

// testSets groups the points that have not failed by the recordings that they are to be scored on.
func (s *Sweep) testSets() (sets [][]*Point) {
	places := map[string]int{}
	for _, p := range s.Points {
		if p.Err != nil {
			continue
		}
		var audio string
		if p.Input.Test != nil { // or else it compares existing voices, on one corpus
			audio = fmt.Sprintf("%q", p.Input.Test.ScoredAudio())
		}
		if _, known := places[audio]; !known {
			places[audio], sets = len(sets), append(sets, nil)
		}
		sets[places[audio]] = append(sets[places[audio]], p)
	}
	return sets
}

// unlike warns of what keeps the scores of one test set's points from being compared.
func unlike(points []*Point) (warnings []string) {
	first := points[0]
	for _, p := range points {
		if p.analysis != first.analysis || p.Recipe.Analysis != first.Recipe.Analysis {
			warnings = append(warnings, "the voices differ in their analysis, so each is scored against other features; "+
				"their scores are not comparable")
		}
		if p.language != first.language {
			warnings = append(warnings, "the voices differ in their language or lexicon, so the test phones "+
				"are timed anew for each; compare them by the warped scores")
		}
		own, other := p.summary.Test.NaturalToneError, first.summary.Test.NaturalToneError
		if own != nil && other != nil && *own != *other {
			warnings = append(warnings, "the voices' tone errors come from different classifiers, "+
				"as their natural tone errors show; give a --reference to have one judge them all")
		}
	}
	return warnings
}

// addWarning reports whether the text is new.
func (r *Ranking) addWarning(text string) bool {
	if slices.Contains(r.Warnings, text) {
		return false
	}
	r.Warnings = append(r.Warnings, text)
	return true
}

// bootstrap sets the variants' intervals, from the test utterances that all were scored on.
func bootstrap(variants []Ranked) {
	common := slices.DeleteFunc(slices.Sorted(maps.Keys(variants[0].ByAudio)), func(audio string) bool {
		return slices.ContainsFunc(variants, func(v Ranked) bool { return v.ByAudio[audio].Utterances == 0 })
	})
	first := variants[0]
	own := newBaseline(&first.Breakdown, common)
	withoutOffsets, average := newBaseline(first.WithoutOffsets, common), newBaseline(first.Average, common)
	for i := range variants {
		v := &variants[i]
		v.Paired = len(common)
		v.Intervals = own.intervals(&v.Breakdown)
		v.WithoutOffsetsIntervals = withoutOffsets.intervals(v.WithoutOffsets)
		v.AverageIntervals = average.intervals(v.Average)
	}
}

// baseline is the scores that others are paired with.
type baseline struct {
	scores    score.Scores
	audio     []string
	resampled score.Resampled
}

// newBaseline returns nil for nil.
func newBaseline(of *result.Breakdown, audio []string) *baseline {
	if of == nil {
		return nil
	}
	return &baseline{of.Scores, audio, resample(of, audio)}
}

func resample(of *result.Breakdown, audio []string) score.Resampled {
	utterances := make([]score.Sums, len(audio))
	for i, path := range audio {
		utterances[i] = of.ByAudio[path]
	}
	return score.Resample(utterances, result.Resamples)
}

func (b *baseline) intervals(of *result.Breakdown) map[string]result.Intervals {
	if b == nil {
		return nil
	}
	all, own := map[string]result.Intervals{}, resample(of, b.audio)
	for _, m := range score.Shown() {
		in := result.Intervals{Difference: m.Of(of.Scores) - m.Of(b.scores)}
		in.Low, in.High = own.Interval(m, nil)
		in.DifferenceLow, in.DifferenceHigh = own.Interval(m, b.resampled)
		if !math.IsNaN(in.DifferenceLow) {
			all[m.Key] = in
		}
	}
	return all
}
