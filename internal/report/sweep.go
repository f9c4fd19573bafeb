package report

import (
	"math"
	"slices"
)

// Sweep is all that the report says about a sweep. NaN means "not measured"
// throughout, as does a slice that is too short.
type Sweep struct {
	Title     string
	Synthetic bool     // the speech was generated, and the page says so
	Keys      []string // the recipe keys that vary
	RankedBy  string   // a Measure's Key
	Measures  []Measure
	Variants  []Variant // best first, failed ones last

	Tones []string // empty for a language without tones
	// NaturalContours has each tone's mean F0, or nil: semitones about the
	// speaker's mean, at evenly spaced points through the syllable.
	NaturalContours [][]float64
	ToneSyllables   []int // test syllables of each tone

	TestUtterances, Resamples int
	TestSpeakers              []string
	Reference                 string // a sentence on where the test phones' times came from

	Caveat string // what must be read before any score

	JobsRun, JobsReused     int
	WallSeconds, CPUSeconds float64
	Warnings                []string
	Recipe                  []Setting // the settings that do not vary
}

// Measure is an error by which variants are compared: lower is better.
type Measure struct {
	Key, Name, Unit string
	Decimals        int // on the page
}

// Interval is an estimate with its 95% confidence interval.
type Interval struct{ Value, Low, High float64 }

// Variant is one point of a sweep's grid.
type Variant struct {
	Folder     string   // relative to the page; it holds report.html and voice.htsvoice
	StressFrom string   // empty for a voice without stress
	Values     []string // one for each of Sweep.Keys
	Error      string   // if it failed; then nothing below is set

	Speakers, Utterances int // trained on
	Minutes              float64

	Scores      []Interval // one for each Measure, from a bootstrap over test utterances
	Differences []Interval // this variant less the best-ranked one, paired

	ToneF0RMSE       []float64   // cents, for each tone
	ToneDurationRMSE []float64   // ms a syllable, for each tone
	ToneError        []float64   // percent of syllables, for each tone
	NaturalToneError []float64   // of the same classifier on the test recordings
	Contours         [][]float64 // generated, like Sweep.NaturalContours
	Trees            []Tree
}

var unmeasured = Interval{math.NaN(), math.NaN(), math.NaN()}

// element returns list[i], or otherwise if there is none.
func element[T any](list []T, i int, otherwise T) T {
	if i < 0 || i >= len(list) {
		return otherwise
	}
	return list[i]
}

func (v Variant) score(measure int) Interval { return element(v.Scores, measure, unmeasured) }

func (v Variant) difference(measure int) Interval { return element(v.Differences, measure, unmeasured) }

// leaves counts those of one stream's trees. It is NaN for a stream that v lacks.
func (v Variant) leaves(stream string) float64 {
	total, found := 0, false
	for _, t := range v.Trees {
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
		for _, t := range v.Trees {
			if !slices.Contains(names, t.Stream) {
				names = append(names, t.Stream)
			}
		}
	}
	return names
}
