package tonal

import (
	"math"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/prosody"
)

// The bits of a syllable's position in its phrase, or a phrase's in its utterance.
const (
	first     = 1
	last      = 2
	positions = 4
)

// cells returns where each syllable's features are counted and predicted, as
// positions·tone + position. Fb has one cell. Ap goes by the phrase's position in
// the utterance, and the rest by the tone and the syllable's position in its phrase.
func cells(syllables []prosody.Syllable) [][features]int {
	position := func(isFirst, isLast bool) (p int) {
		if isFirst {
			p |= first
		}
		if isLast {
			p |= last
		}
		return p
	}
	all := make([][features]int, len(syllables))
	end := len(syllables) - 1
	for i, s := range syllables {
		startsPhrase := i == 0 || syllables[i-1].Phrase != s.Phrase
		endsPhrase := i == end || syllables[i+1].Phrase != s.Phrase
		own := positions*s.Tone + position(startsPhrase, endsPhrase)
		all[i] = [features]int{0, position(s.Phrase == 0, s.Phrase == syllables[end].Phrase), own, own, own, own}
	}
	return all
}

// Sums holds the moments of one speaker's features, by cell. The zero value is empty.
type Sums [][features]numeric.Moments

func (s *Sums) cell(i int) *[features]numeric.Moments {
	*s = append(*s, make(Sums, max(0, i+1-len(*s)))...)
	return &(*s)[i]
}

// Accumulate counts an utterance.
func (s *Sums) Accumulate(syllables []prosody.Syllable, values []Values) {
	for i, at := range cells(syllables) {
		for f, value := range values[i] {
			if x := float64(value); !math.IsNaN(x) {
				s.cell(at[f])[f].Accumulate(x)
			}
		}
	}
}

// Add adds other to s.
func (s *Sums) Add(other Sums) {
	for i := range other {
		for f := range features {
			s.cell(i)[f].Add(other[i][f])
		}
	}
}

// Scale is the mean and the standard deviation of each of a speaker's features.
type Scale struct {
	Mean      [features]float64 `json:"mean"`
	Deviation [features]float64 `json:"deviation"`
}

// minDeviation keeps the chance differences of a sentence or two from filling the range.
var minDeviation = [features]float64{0.03, 0.03, 0.03, 0.02, 0.2, 0.03}

// Scale returns the speaker's scale.
func (s Sums) Scale() (scale Scale) {
	for f := range features {
		var all numeric.Moments
		for i := range s {
			all.Add(s[i][f])
		}
		scale.Mean[f] = all.Mean()
		scale.Deviation[f] = max(all.Deviation(0), minDeviation[f])
	}
	return scale
}

// Table holds mean features by cell, in standard deviations from their speakers' means.
type Table [][features]float64

// backOff is the number of syllables that a tone's mean counts as in each of its positions.
const backOff = 5

// Pool returns the means over all the syllables of some speakers.
func Pool(speakers []Sums, tones int) Table {
	pooled := make(Sums, positions*tones)
	for _, own := range speakers {
		scale := own.Scale()
		for i := range min(len(own), len(pooled)) {
			for f, m := range own[i] {
				pooled[i][f].Add(numeric.Moments{m[0], (m[1] - m[0]*scale.Mean[f]) / scale.Deviation[f]})
			}
		}
	}
	table := make(Table, len(pooled))
	for i := range table {
		for f, m := range pooled[i] {
			var tone numeric.Moments
			for _, cell := range pooled[i-i%positions:][:positions] {
				tone.Add(cell[f])
			}
			table[i][f] = (m[1] + backOff*tone[1]/max(tone[0], 1)) / (m[0] + backOff)
		}
	}
	return table
}
