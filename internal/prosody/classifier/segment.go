package classifier

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/prosody"
)

const (
	smoothingRadius = 0.02 // seconds on each side
	minDip          = 1.0  // dB below the peaks on both sides
	speechRange     = 35.0 // dB below the loudest frame
	minVoice        = 0.05 // seconds in a syllable
	minPause        = 0.15 // seconds
)

// Segment finds syllables from the dips in an energy contour, which has a value in
// dB for each frame of c. A stretch between dips that has no voice is a consonant,
// and goes with the next. The syllables have times and phrases only.
func Segment(c prosody.Contour, energy []float64) (syllables []prosody.Syllable) {
	if len(energy) == 0 {
		return nil
	}
	smooth := make([]float64, len(energy))
	reach := c.Frames(smoothingRadius)
	for t := range smooth {
		window := energy[max(t-reach, 0):min(t+reach+1, len(energy))]
		smooth[t] = floats.Sum(window) / float64(len(window))
	}
	for phrase, span := range loudSpans(smooth, floats.Max(smooth)-speechRange, c.Frames(minPause)) {
		start, first := span[0], len(syllables)
		from := start
		for _, dip := range append(dips(smooth[span[0]:span[1]]), span[1]-span[0]) {
			end := span[0] + dip
			if countVoiced(c.LogF0[from:end]) >= c.Frames(minVoice) {
				syllables = append(syllables, prosody.Syllable{Start: start, End: end, Phrase: phrase})
				start = end
			}
			from = end
		}
		if len(syllables) > first {
			syllables[len(syllables)-1].End = span[1]
		}
	}
	return syllables
}

// loudSpans returns the stretches above a floor, joined across gaps shorter than a pause.
func loudSpans(energy []float64, floor float64, pause int) (spans [][2]int) {
	for t, e := range energy {
		switch {
		case e < floor:
		case len(spans) > 0 && t-spans[len(spans)-1][1] < pause:
			spans[len(spans)-1][1] = t + 1
		default:
			spans = append(spans, [2]int{t, t + 1})
		}
	}
	return spans
}

// dips returns the minima that lie at least minDip below a peak on each side.
func dips(energy []float64) (found []int) {
	peak, low := energy[0], 0
	for t, e := range energy {
		switch deep := peak-energy[low] >= minDip; {
		case deep && e-energy[low] >= minDip:
			found = append(found, low)
			peak = e
			low = t
		case !deep && e > peak:
			peak, low = e, t
		case e < energy[low]:
			low = t
		}
	}
	return found
}

// Boundaries counts how those of a segmenter agree with an alignment's.
type Boundaries struct {
	Aligned int `json:"aligned"`
	Found   int `json:"found"`
	Agreed  int `json:"agreed"` // pairs, with no boundary in two
}

// Accumulate pairs the starts and ends of syllables that are at most tolerance frames apart.
func (b *Boundaries) Accumulate(aligned, found []prosody.Syllable, tolerance int) {
	edges := func(syllables []prosody.Syllable) (all []int) {
		for _, s := range syllables {
			all = append(all, s.Start, s.End)
		}
		return slices.Compact(all)
	}
	want, got := edges(aligned), edges(found)
	b.Aligned += len(want)
	b.Found += len(got)
	for len(want) > 0 && len(got) > 0 {
		switch {
		case got[0] < want[0]-tolerance:
			got = got[1:]
		case got[0] > want[0]+tolerance:
			want = want[1:]
		default:
			b.Agreed++
			want, got = want[1:], got[1:]
		}
	}
}

// Add adds other to b.
func (b *Boundaries) Add(other Boundaries) {
	b.Aligned += other.Aligned
	b.Found += other.Found
	b.Agreed += other.Agreed
}
