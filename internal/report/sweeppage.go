package report

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tutti-speech/tutti/internal/result"
)

const (
	maxDrawnVariants = 24 // the rest's trees and audio, which would make the page huge, are on their own pages
	maxNamedSpeakers = 8
	pitchStream      = "lf0"
)

// A sweepPage is a Sweep whose methods lay out its figures. A figure is nil when it has nothing to show.
type sweepPage struct {
	Sweep
	Ranked   []entry
	Failures []failure
	// Suffix keeps the anchors of a test set's sections apart from those of another's.
	Suffix string
	whole  Sweep // with each variant's own scores in their place
}

// Sets has a page for each test set, or just p if there are not several.
func (p sweepPage) Sets() (pages []sweepPage) {
	sets := p.whole.TestSets()
	if len(sets) < 2 {
		return []sweepPage{p}
	}
	for i, set := range sets {
		own := p.whole
		own.Ranking = set
		pages = append(pages, layOutSweep(own))
		pages[i].Suffix = "_" + strconv.Itoa(i+1)
	}
	return pages
}

// Average is nil unless the variants were adapted.
func (p sweepPage) Average() *sweepPage {
	if p.Best().Average == nil {
		return nil
	}
	return new(layOutScores(p.whole, result.AsAverage))
}

// WithOffsets is nil unless the variants are ranked without them.
func (p sweepPage) WithOffsets() *comparison {
	if p.RankedAs != result.WithoutOffsets || len(p.Ranked) == 0 {
		return nil
	}
	return layOutScores(p.whole, result.AsGiven).Scores()
}

func (p sweepPage) Notes() []string { return RankingNotes(p.Ranking) }

// Noun is what the page calls the things that it ranks.
func (p sweepPage) Noun() string {
	if p.Existing {
		return "voice"
	}
	return "variant"
}

type variantClips struct {
	entry
	Clips []Clip
}

// Audio has the clips of the best variants.
func (p sweepPage) Audio() (all []variantClips) {
	for _, e := range p.Ranked[:min(len(p.Ranked), maxDrawnVariants)] {
		if clips := p.Clips[e.Folder]; len(clips) > 0 {
			all = append(all, variantClips{e, clips})
		}
	}
	return all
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
