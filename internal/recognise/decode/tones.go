package decode

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/prosody/classifier"
)

// toneEvidence scores the tones of the syllables in the best string. The zero
// value gives no scores.
type toneEvidence struct {
	syllables []prosody.Syllable
	scores    [][]float64 // by syllable and tone: ln of the probability over a uniform one
}

func newToneEvidence(syllables []prosody.Syllable, tones int) toneEvidence {
	e := toneEvidence{syllables, make([][]float64, len(syllables))}
	for i := range e.scores {
		e.scores[i] = make([]float64, tones)
	}
	return e
}

// The six best sequences agree on most of a long utterance, and would rule out
// all else there. So part of a tone's probability is that over all sequences.
const (
	allSequencesShare = 0.5
	toneFloor         = 0.01
)

// add adds the classifier's scores for some segments, which need not be the syllables.
func (e toneEvidence) add(segments []prosody.Syllable, tones *classifier.Lattice, weight float64) {
	if len(segments) == 0 {
		return
	}
	sequences := tones.Best(classifier.NBest)
	overAll := tones.Scores()
	shares := make([]float64, len(sequences))
	for k, s := range sequences {
		shares[k] = math.Exp(s.Score - sequences[0].Score)
	}
	floats.Scale((1-allSequencesShare)/floats.Sum(shares), shares)
	for _, m := range join(e.syllables, segments) {
		scores := e.scores[m.syllable]
		for tone := range scores {
			p := toneFloor + allSequencesShare*math.Exp(overAll[m.segment][tone])
			for k, s := range sequences {
				if s.Tones[m.segment] == tone {
					p += shares[k]
				}
			}
			if p > 0 { // a damaged classifier can give NaN
				scores[tone] += onGrid(weight * math.Log(p*float64(len(scores))))
			}
		}
	}
}

// at returns the scores of the syllable that overlaps some frames most, or nil.
func (e toneEvidence) at(start, end int) (scores []float64) {
	own, maxOverlap := prosody.Syllable{Start: start, End: end}, 0
	i := sort.Search(len(e.syllables), func(i int) bool { return e.syllables[i].End > start })
	for ; i < len(e.syllables) && e.syllables[i].Start < end; i++ {
		if frames := overlap(own, e.syllables[i]); frames > maxOverlap {
			scores, maxOverlap = e.scores[i], frames
		}
	}
	return scores
}

func overlap(a, b prosody.Syllable) int { return min(a.End, b.End) - max(a.Start, b.Start) }

type match struct{ syllable, segment int }

// join pairs syllables with segments, one to one and in order, so that they overlap
// most in all. Either may be left over, where a recogniser inserted or deleted one.
// The pairs come from the last to the first.
func join(syllables, segments []prosody.Syllable) (matches []match) {
	type chain struct {
		match
		frames int
		before *chain
	}
	// Overlapping pairs are few, and ordered by both members. best[k] is the best
	// chain among the first k, and those that share no member with a pair are a prefix.
	var pairs []match
	best, apart := []*chain{{}}, 0
	for i, j := 0, 0; i < len(syllables) && j < len(segments); {
		if frames := overlap(syllables[i], segments[j]); frames > 0 {
			for apart < len(pairs) && pairs[apart].syllable < i && pairs[apart].segment < j {
				apart++
			}
			own := &chain{match{i, j}, best[apart].frames + frames, best[apart]}
			if without := best[len(pairs)]; without.frames >= own.frames {
				own = without
			}
			pairs = append(pairs, match{i, j})
			best = append(best, own)
		}
		if syllables[i].End <= segments[j].End {
			i++
		} else {
			j++
		}
	}
	for c := best[len(pairs)]; c.before != nil; c = c.before {
		matches = append(matches, c.match)
	}
	return matches
}
