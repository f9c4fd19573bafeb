package report

import (
	"cmp"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/score"
)

const (
	maxNamedTies  = 5
	fewUtterances = 10 // below this, a bootstrap's intervals are much too narrow
)

// A setting is a key of the recipe with its value.
type setting struct{ Key, Value string }

// An entry is a variant with its place in the ranking. The Evaluation of one that failed is empty.
type entry struct {
	result.Ranked
	Rank     int
	Settings []setting // its values, under keys that are as short as they can be
	Tied     bool      // with the best, on the measure that ranks them
}

// fileURL is the address of a file in a folder below the page's. The leading dot keeps a colon from making a scheme.
func fileURL(folder, file string) string {
	segments := strings.Split(path.Join(folder, file), "/")
	for i, segment := range segments {
		segments[i] = url.PathEscape(segment)
	}
	return "./" + strings.Join(segments, "/")
}

func (i interval) bounded() bool { return numeric.Finite(i.Value, i.Low, i.High) }

func (i interval) holdsZero() bool { return i.bounded() && i.Low <= 0 && i.High >= 0 }

// measureOrder puts the measure that ranks the variants first.
func (s Sweep) measureOrder() []score.Measure {
	others := slices.DeleteFunc(s.Measures(), func(m score.Measure) bool { return m.Key == s.RankedBy })
	return slices.Insert(others, 0, s.RankingMeasure())
}

// ShortKeys keeps the last part of each key, unless another key ends alike. Keys
// under "test." and "adapt." stay whole, or they would look like training settings.
func ShortKeys(keys []string) []string {
	last := func(key string) string { return key[strings.LastIndex(key, ".")+1:] }
	short := slices.Clone(keys)
	for i, key := range keys {
		ambiguous := slices.ContainsFunc(keys, func(other string) bool { return other != key && last(other) == last(key) })
		if !ambiguous && !strings.HasPrefix(key, "test.") && !strings.HasPrefix(key, "adapt.") {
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

func (s Sweep) entries() (entries []entry) {
	short := ShortKeys(s.Keys)
	first := 0 // of the test set
	for n, v := range s.Variants {
		if v.TestSet != s.Variants[first].TestSet {
			first = n
		}
		e := entry{Ranked: v, Rank: n - first + 1}
		e.Evaluation = cmp.Or(v.Evaluation, &result.Evaluation{})
		e.Tied = n > first && e.difference(s.RankingMeasure()).holdsZero()
		for i, key := range s.Keys {
			e.Settings = append(e.Settings, setting{short[i], config.Format(v.Settings[key])})
		}
		entries = append(entries, e)
	}
	return entries
}

func layOutSweep(s Sweep) sweepPage { return layOutScores(s, s.RankedAs) }

// layOutScores lays out some scores of the variants, as Ranking.As names them.
func layOutScores(s Sweep, scores string) sweepPage {
	p := sweepPage{Sweep: s, whole: s}
	p.Ranking = s.As(scores)
	for _, e := range p.entries() {
		if e.Error == "" {
			p.Ranked = append(p.Ranked, e)
			continue
		}
		i := slices.IndexFunc(p.Failures, func(f failure) bool { return f.Message == e.Error })
		if i < 0 {
			i = len(p.Failures)
			p.Failures = append(p.Failures, failure{Message: e.Error})
		}
		p.Failures[i].Variants = append(p.Failures[i].Variants, e)
	}
	return p
}

// A verdict is what the paired intervals allow the page to say of the best variant.
type verdict struct {
	score.Measure
	Best                     entry
	Score                    interval
	NamedTies                []entry
	Ties, Worse, NotCompared int
	Rivals                   []rival
	FewUtterances            bool
}

func (v verdict) UnnamedTies() int { return v.Ties - len(v.NamedTies) }

// A rival is the variant that beats the best by most on another measure, with an interval below zero.
type rival struct {
	score.Measure
	Variant entry
	Lead    float64
}

// Verdict returns nil when there is no score to rank by.
func (p sweepPage) Verdict() *verdict {
	by := p.RankingMeasure()
	if len(p.Ranked) == 0 || !finite(p.Ranked[0].score(by).Value) {
		return nil
	}
	v := &verdict{
		Measure: by, Best: p.Ranked[0], Score: p.Ranked[0].score(by),
		FewUtterances: p.TestUtterances() < fewUtterances,
	}
	for _, e := range p.Ranked[1:] {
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
	for _, m := range p.Measures() {
		r := rival{Measure: m}
		for _, e := range p.Ranked[1:] {
			if d := e.difference(m); d.bounded() && d.High < 0 && -d.Value > r.Lead {
				r.Variant, r.Lead = e, -d.Value
			}
		}
		if r.Lead > 0 {
			v.Rivals = append(v.Rivals, r)
		}
	}
	return v
}
