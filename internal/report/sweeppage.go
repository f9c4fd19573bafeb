package report

import (
	"slices"
	"strings"
)

const (
	maxDrawnVariants = 24 // the trees of the rest, which would make the page huge, are on their own pages
	maxNamedSpeakers = 8
	pitchStream      = "lf0"
)

// A sweepPage is a Sweep with its figures laid out. A figure is nil when it has nothing to show.
type sweepPage struct {
	Sweep
	Ranked   []entry
	Failures []failure
	Verdict  *verdict

	Scores                                       *comparison
	Differences                                  []*comparison
	ToneErrors, Durations, ToneDurations, Leaves *comparison
	WrongTones, WrongNaturalTones                *comparison
	Sizes, Contours                              *charts
	Forests                                      []variantForest
}

type variantForest struct {
	entry
	Streams []stream
}

func layOutSweep(s Sweep) sweepPage {
	ranked, failures := rank(s)
	return sweepPage{
		Sweep: s, Ranked: ranked, Failures: failures,
		Verdict:       newVerdict(s, ranked),
		Scores:        compareScores(s, ranked),
		Differences:   compareDifferences(s, ranked),
		ToneErrors:    compareTones(s, ranked, 0, func(e entry) []float64 { return e.ToneF0RMSE }),
		Durations:     compareSyllableDurations(s, ranked),
		ToneDurations: compareTones(s, ranked, 1, func(e entry) []float64 { return e.ToneDurationRMSE }),
		Leaves:        compareLeaves(s, ranked),
		WrongTones:    compareTones(s, ranked, 1, func(e entry) []float64 { return e.ToneError }),
		WrongNaturalTones: compareTones(s, classifierRows(ranked), 1,
			func(e entry) []float64 { return e.NaturalToneError }),
		Sizes:    layOutSizes(s, ranked),
		Contours: layOutTones(s, ranked),
		Forests:  layOutForests(ranked),
	}
}

// layOutForests opens one tree: the best variant's, for F0 in the middle state.
func layOutForests(ranked []entry) (forests []variantForest) {
	for n, e := range ranked[:min(len(ranked), maxDrawnVariants)] {
		streams := layOutForest(e.Trees)
		for _, s := range streams {
			for i := range s.Trees {
				s.Trees[i].Open = n == 0 && s.Name == pitchStream && i == len(s.Trees)/2
			}
		}
		forests = append(forests, variantForest{e, streams})
	}
	return forests
}

func (p sweepPage) Failed() int { return len(p.Variants) - len(p.Ranked) }

func (p sweepPage) VariesLimit() bool { return slices.Contains(p.Keys, limitKey) }

// SpeakerNames lists the first few test speakers.
func (p sweepPage) SpeakerNames() string {
	named := min(len(p.TestSpeakers), maxNamedSpeakers)
	names := strings.Join(p.TestSpeakers[:named], ", ")
	if others := len(p.TestSpeakers) - named; others > 0 {
		names += " and " + count(others) + " more"
	}
	return names
}

// keyParts splits a key where a heading may wrap.
func keyParts(key string) []string { return strings.SplitAfter(key, ".") }
