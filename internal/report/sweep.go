package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/score"
)

// Sweep is all that the report says about a sweep.
type Sweep struct {
	Title string
	result.Ranking
	Tops   map[string][]Tree // by the variant's folder
	Recipe []config.Key      // the settings that do not vary
}

// An interval is an estimate with its 95% confidence interval. NaN means "not measured".
type interval struct{ Value, Low, High float64 }

// element returns list[i], or otherwise if there is none.
func element[T any](list []T, i int, otherwise T) T {
	if i >= len(list) {
		return otherwise
	}
	return list[i]
}

// Best returns the first variant's evaluation, which is empty if all failed.
func (s Sweep) Best() *result.Evaluation {
	return cmp.Or(element(s.Variants, 0, result.Ranked{}).Evaluation, &result.Evaluation{})
}

func (e entry) score(m score.Measure) interval {
	if in, found := e.Intervals[m.Key]; found {
		return interval{m.Of(e.Scores), in.Low, in.High}
	}
	return interval{m.Of(e.Scores), math.NaN(), math.NaN()}
}

// difference is this variant's score less the best one's.
func (e entry) difference(m score.Measure) interval {
	if in, found := e.Intervals[m.Key]; found {
		return interval{in.Difference, in.DifferenceLow, in.DifferenceHigh}
	}
	return interval{math.NaN(), math.NaN(), math.NaN()}
}

func (e entry) tone(i int) result.ToneScores { return element(e.Tones, i, result.ToneScores{}) }

// leaves counts those of one stream's trees. It is NaN for a stream that e lacks.
func (e entry) leaves(stream string) float64 {
	total, found := 0, false
	for _, t := range e.Training.Trees {
		if t.Stream == stream {
			total += t.Leaves
			found = true
		}
	}
	if !found {
		return math.NaN()
	}
	return float64(total)
}

// streams lists those of any variant, in the order in which they first appear.
func (s Sweep) streams() (names []string) {
	for _, v := range s.Variants {
		for _, t := range v.Training.Trees {
			if !slices.Contains(names, t.Stream) {
				names = append(names, t.Stream)
			}
		}
	}
	return names
}
