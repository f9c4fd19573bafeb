package report

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/result"
)

const (
	maxOutliers     = 5
	maxNamedMembers = 4 // of a cohort
)

// speakerFigures holds the table of speakers, and their scatter of fit against pitch.
type speakerFigures struct {
	Rows            []speakerRow
	X, Y            axis
	Dots            []dot
	Worst           []speakerRow // by likelihood, when there are too many to scan
	F0Low, F0High   float64      // the ends of the pitch column
	MedianMinutes   float64
	TransformCounts *transformCounts // nil when no speaker has transforms
}

// transformCounts sums up the speakers' transforms.
type transformCounts struct {
	Speakers int
	Lacking  int // speakers with none for some stream
	Total    result.MapCounts
}

func countTransforms(speakers []result.Speaker) *transformCounts {
	var m transformCounts
	for _, s := range speakers {
		if t := s.Transforms; t != nil {
			m.Speakers++
			m.Total.Spectrum += t.Spectrum
			m.Total.F0 += t.F0
			m.Total.Duration += t.Duration
			if min(t.Spectrum, t.F0, t.Duration) == 0 {
				m.Lacking++
			}
		}
	}
	if m.Speakers == 0 {
		return nil
	}
	return &m
}

type speakerRow struct {
	result.Speaker
	Minutes         float64
	Class           string
	CohortNumber    int // 0 for none
	Bar             percent
	Voiced          bool
	Low, Mean, High percent
}

type dot struct {
	speakerRow
	X, Y   percent
	Radius float64
}

func positive(x float64) bool { return x > 0 && finite(x) }

func (s speakerRow) scored() bool { return s.Frames > 0 && finite(s.LogLikPerFrame) }

func (p trainingPage) SpeakerFigures() speakerFigures {
	speakers := p.PerSpeaker
	v := speakerFigures{F0Low: math.Inf(1), TransformCounts: countTransforms(speakers)}
	if len(speakers) == 0 {
		return v
	}
	minutesOf := func(s result.Speaker) float64 { return p.Minutes * float64(s.Frames) / float64(p.Frames) }
	var minutes []float64
	for _, s := range speakers {
		minutes = append(minutes, minutesOf(s))
		for _, hz := range []float64{s.F0Low, s.MeanF0, s.F0High} {
			if positive(hz) {
				v.F0Low, v.F0High = min(v.F0Low, hz), max(v.F0High, hz)
			}
		}
	}
	v.MedianMinutes = numeric.Median(minutes) // which sorts them
	cohortNumbers := map[string]int{}
	for i, cohort := range p.Cohorts {
		for _, name := range cohort.Speakers {
			cohortNumbers[name] = i + 1
		}
	}
	pitch := func(hz float64) percent { return share(math.Log(hz/v.F0Low), math.Log(v.F0High/v.F0Low)) }
	for _, s := range speakers {
		row := speakerRow{
			Speaker: s, Class: genderClass(s.Gender), CohortNumber: cohortNumbers[s.Name],
			Minutes: minutesOf(s), Bar: share(minutesOf(s), minutes[len(minutes)-1]),
			Voiced: positive(s.MeanF0), Low: pitch(s.F0Low), Mean: pitch(s.MeanF0), High: pitch(s.F0High),
		}
		v.Rows = append(v.Rows, row)
	}
	v.scatter()
	scored := slices.DeleteFunc(slices.Clone(v.Rows), func(s speakerRow) bool { return !s.scored() })
	if len(scored) > 3*maxOutliers {
		slices.SortStableFunc(scored, func(a, b speakerRow) int { return cmp.Compare(a.LogLikPerFrame, b.LogLikPerFrame) })
		v.Worst = scored[:maxOutliers]
	}
	return v
}

func (v *speakerFigures) scatter() {
	var shown []speakerRow
	var xs, ys []float64
	for _, row := range v.Rows {
		if row.Voiced && row.scored() {
			shown = append(shown, row)
			xs = append(xs, row.MeanF0)
			ys = append(ys, row.LogLikPerFrame)
		}
	}
	if len(shown) < 2 {
		return
	}
	v.X, v.Y = newAxis(xs, false), newAxis(ys, true)
	largest := min(max(60/math.Sqrt(float64(len(shown))), 4), 9)
	for _, row := range shown {
		radius := max(largest*math.Sqrt(float64(row.Bar)/100), 2)
		v.Dots = append(v.Dots, dot{row, v.X.at(row.MeanF0), v.Y.at(row.LogLikPerFrame), radius})
	}
}

func genderClass(gender string) string {
	switch strings.ToLower(gender) {
	case "female", "f":
		return "female"
	case "male", "m":
		return "male"
	}
	return "other"
}

// A blocker is a cohort whose lack of data blocked splits.
type blocker struct {
	Number, Blocked int
	Names           []string
	Others          int
	Bar             percent
}

func (p trainingPage) Blockers() (blockers []blocker) {
	for i, c := range p.Cohorts {
		if c.Blocked > 0 {
			named := min(len(c.Speakers), maxNamedMembers)
			blockers = append(blockers, blocker{
				Number: i + 1, Blocked: c.Blocked, Names: c.Speakers[:named], Others: len(c.Speakers) - named,
			})
		}
	}
	slices.SortStableFunc(blockers, func(a, b blocker) int { return cmp.Compare(b.Blocked, a.Blocked) })
	for i := range blockers {
		blockers[i].Bar = share(float64(blockers[i].Blocked), float64(blockers[0].Blocked))
	}
	return blockers
}
