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
	Clips  map[string][]Clip // the same
	Recipe []config.Key      // the settings that do not vary
}

// Clip is a test sentence in a variant's synthetic speech.
type Clip struct {
	Name, Speaker string // of the recording whose labels it says
	Adapted       bool   // to that speaker
	WAV           []byte
}

// RankingNotes says which scores rank the variants, and which of those cannot be compared.
func RankingNotes(r result.Ranking) (notes []string) {
	sets := r.TestSets()
	switch {
	case len(sets) == 0:
	case r.RankedAs == result.AsAdapted:
		notes = append(notes, "The variants are ranked as adapted voices: "+
			"each was adapted to every test speaker, and scored on that speaker's own sentences.")
	case r.RankedAs == result.WithoutOffsets:
		notes = append(notes, "Each test speaker's offset in pitch and spectrum is removed from the scores that rank them.")
	}
	if len(sets) > 1 {
		notes = append(notes, "The variants have "+count(len(sets))+" different test sets. "+
			"Each set is ranked apart, as variants of different sets cannot be paired.")
	}
	return notes
}

// TestUtterances counts those that all variants of the first test set were scored on.
func (s Sweep) TestUtterances() int { return element(s.Variants, 0, result.Ranked{}).Paired }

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
