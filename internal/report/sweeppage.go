package report

import (
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/result"
)

const (
	maxDrawnVariants = 24 // the trees of the rest, which would make the page huge, are on their own pages
	maxNamedSpeakers = 8
	pitchStream      = "lf0"
)

// A sweepPage is a Sweep whose methods lay out its figures. A figure is nil when it has nothing to show.
type sweepPage struct {
	Sweep
	Ranked   []entry
	Failures []failure
}

type variantForest struct {
	entry
	Streams []stream
}

// Forests opens one tree: the best variant's, for F0 in the middle state.
func (p sweepPage) Forests() (forests []variantForest) {
	for n, e := range p.Ranked[:min(len(p.Ranked), maxDrawnVariants)] {
		streams := layOutForest(p.Tops[e.Folder])
		for _, s := range streams {
			for i := range s.Trees {
				s.Trees[i].Open = n == 0 && s.Name == pitchStream && i == len(s.Trees)/2
			}
		}
		forests = append(forests, variantForest{e, streams})
	}
	return forests
}

func (p sweepPage) Caveat() string { return Caveat(p.Variants...) }

func (sweepPage) Resamples() int { return result.Resamples }

func (p sweepPage) Failed() int { return len(p.Variants) - len(p.Ranked) }

func (p sweepPage) VariesLimit() bool { return slices.Contains(p.Keys, limitKey) }

// SpeakerNames lists the first few test speakers.
func (p sweepPage) SpeakerNames() string {
	var names []string
	for _, speaker := range p.Best().Speakers {
		names = append(names, speaker.Name)
	}
	if others := len(names) - maxNamedSpeakers; others > 0 {
		return strings.Join(names[:maxNamedSpeakers], ", ") + " and " + count(others) + " more"
	}
	return strings.Join(names, ", ")
}

// keyParts splits a key where a heading may wrap.
func keyParts(key string) []string { return strings.SplitAfter(key, ".") }
