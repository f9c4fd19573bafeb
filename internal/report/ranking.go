package report

import (
	"net/url"
	"path"
	"slices"
	"strings"
)

const (
	maxNamedTies  = 5
	fewUtterances = 10 // below this, a bootstrap's intervals are much too narrow
)

// An entry is a variant with its place in the ranking.
type entry struct {
	Variant
	Rank     int
	Settings []Setting // its values, under keys that are as short as they can be
	Tied     bool      // with the best, on the measure that ranks them
}

// Link is the address of a file in the variant's folder. The leading dot keeps a colon from making a scheme.
func (e entry) Link(file string) string {
	segments := strings.Split(path.Join(e.Folder, file), "/")
	for i, segment := range segments {
		segments[i] = url.PathEscape(segment)
	}
	return "./" + strings.Join(segments, "/")
}

func (i Interval) bounded() bool { return finite(i.Value) && finite(i.Low) && finite(i.High) }

func (i Interval) holdsZero() bool { return i.bounded() && i.Low <= 0 && i.High >= 0 }

// rankingMeasure returns -1 when RankedBy names none.
func (s Sweep) rankingMeasure() int {
	return slices.IndexFunc(s.Measures, func(m Measure) bool { return m.Key == s.RankedBy })
}

// measureOrder puts the measure that ranks the variants first.
func (s Sweep) measureOrder() (order []int) {
	for i := range s.Measures {
		if i == s.rankingMeasure() {
			order = slices.Insert(order, 0, i)
		} else {
			order = append(order, i)
		}
	}
	return order
}

// ShortKeys keeps the last part of each key, unless another key ends alike. Keys
// under "test." stay whole, or they would look like training settings.
func ShortKeys(keys []string) []string {
	last := func(key string) string { return key[strings.LastIndex(key, ".")+1:] }
	short := slices.Clone(keys)
	for i, key := range keys {
		ambiguous := slices.ContainsFunc(keys, func(other string) bool { return other != key && last(other) == last(key) })
		if !ambiguous && !strings.HasPrefix(key, "test.") {
			short[i] = last(key)
		}
	}
	return short
}

// A failure gathers the variants that ended with one message.
type failure struct {
	Message  string
	Variants []entry
}

func rank(s Sweep) (ranked []entry, failures []failure) {
	keys := ShortKeys(s.Keys)
	for n, v := range s.Variants {
		e := entry{Variant: v, Rank: n + 1, Tied: n > 0 && v.difference(s.rankingMeasure()).holdsZero()}
		for i, key := range keys {
			e.Settings = append(e.Settings, Setting{key, element(v.Values, i, "")})
		}
		if v.Error == "" {
			ranked = append(ranked, e)
			continue
		}
		i := slices.IndexFunc(failures, func(f failure) bool { return f.Message == v.Error })
		if i < 0 {
			i = len(failures)
			failures = append(failures, failure{Message: v.Error})
		}
		failures[i].Variants = append(failures[i].Variants, e)
	}
	return ranked, failures
}

// A verdict is what the paired intervals allow the page to say of the best variant.
type verdict struct {
	Measure
	Best                     entry
	Score                    Interval
	NamedTies                []entry
	Ties, Worse, NotCompared int
	Rivals                   []rival
	FewUtterances            bool
}

func (v verdict) UnnamedTies() int { return v.Ties - len(v.NamedTies) }

// A rival is the variant that beats the best by most on another measure, with an interval below zero.
type rival struct {
	Measure
	Variant entry
	Lead    float64
}

// newVerdict returns nil when there is no score to rank by.
func newVerdict(s Sweep, ranked []entry) *verdict {
	by := s.rankingMeasure()
	if len(ranked) == 0 || !finite(ranked[0].score(by).Value) {
		return nil
	}
	v := &verdict{
		Measure: s.Measures[by], Best: ranked[0], Score: ranked[0].score(by),
		FewUtterances: s.TestUtterances < fewUtterances,
	}
	for _, e := range ranked[1:] {
		switch d := e.difference(by); {
		case e.Tied:
			v.Ties++
			if v.Ties <= maxNamedTies {
				v.NamedTies = append(v.NamedTies, e)
			}
		case d.bounded() && d.Low > 0:
			v.Worse++
		default:
			v.NotCompared++
		}
	}
	for i, m := range s.Measures {
		r := rival{Measure: m}
		for _, e := range ranked[1:] {
			if d := e.difference(i); d.bounded() && d.High < 0 && -d.Value > r.Lead {
				r.Variant, r.Lead = e, -d.Value
			}
		}
		if r.Lead > 0 {
			v.Rivals = append(v.Rivals, r)
		}
	}
	return v
}
