package synthetic

import (
	"math"
	"math/rand/v2"

	"github.com/tutti-speech/tutti/internal/synthetic/phonology"
)

// A contour is a pitch in semitones at five even points of a rhyme's voiced part.
type contour [5]float64

// tones gives the shape of each tone under stress, and how it scales the rhyme's duration.
var tones = [...]struct {
	contour contour
	length  float64
}{
	phonology.Mid:     {contour{0.2, 0.1, 0, -0.4, -1.1}, 1},
	phonology.Low:     {contour{-1, -2.2, -3.1, -3.7, -4.2}, 1.02},
	phonology.Falling: {contour{3.4, 4.6, 3.8, 0.5, -3.4}, 0.94},
	phonology.High:    {contour{0.8, 1.1, 1.9, 3.2, 4.2}, 0.9},
	phonology.Rising:  {contour{-1.4, -3, -3.2, -0.8, 3.4}, 1.15},
}

// at interpolates the contour, for x from 0 to 1, and holds its ends outside.
func (c contour) at(x float64) float64 {
	x = min(max(x, 0), 1) * float64(len(c)-1)
	i := min(int(x), len(c)-2)
	return lerp(c[i], c[i+1], x-float64(i))
}

// intonation returns F0 in Hz at each step: tones on a line that falls through
// each phrase, smoothed as the larynx's inertia would.
func (s speaker) intonation(d delivery, bounds []int, random *rand.Rand) []float64 {
	track := make([]float64, bounds[len(d)])
	line := make([]float64, bounds[len(d)])
	key := 0.3 * random.NormFloat64()
	var previous contour
	for i, segment := range d {
		if segment.role != nucleus {
			continue
		}
		syllable := segment.syllable
		onset, start, end := bounds[i-1], bounds[i], bounds[i+1]

		if syllable.Final != "" && !syllable.Dead() {
			end = bounds[i+2]
		}
		c := s.realise(syllable, random)
		if before := d[i-2]; before.syllable != nil {
			c.carryOver(previous)
		} else {
			onset = (bounds[i-2] + onset) / 2 // the larynx gets ready during the silence
		}
		previous = c
		// The last values hold until the next syllable or phrase overwrites them.
		for step := onset; step < len(track); step++ {
			track[step] = c.at(float64(step-start) / float64(end-start))
		}
		if syllable.startsPhrase {
			decline(line[onset:], key-0.6*float64(syllable.phrase))
		}
	}
	for step := range track {
		track[step] += line[step]
	}
	smooth(track, 0.014)
	for step, semitones := range track {
		track[step] = s.f0 * math.Exp2(s.pitchRange*semitones/12)
	}
	return track
}

// decline draws a phrase's line, which starts above level and sinks below it, ever more slowly.
func decline(line []float64, level float64) {
	const above, below, seconds = 1.8, 2.0, 1.3
	height, keep := above+below, math.Exp(-1/(seconds*stepRate))
	for step := range line {
		line[step] = level - below + height
		height *= keep
	}
}

// realise returns one token of a syllable's tone.
func (s speaker) realise(syllable *syllable, random *rand.Rand) (c contour) {
	level := 0.35 * random.NormFloat64()
	reach := math.Exp(0.1 * random.NormFloat64())
	reached := 1.0
	if !syllable.stressed {
		reach *= 0.7
	}
	// A shorter syllable truncates the contour.
	if !syllable.endsPhrase {
		reached = 0.9
	}
	if syllable.Dead() && !syllable.Long() {
		reached *= 0.85
	}
	// A speaker makes room for a low tone by raising the one before.
	if next := syllable.next; next != nil && tones[next.Tone].contour[0] < 0 {
		level += 0.5
	}
	for k := range c {
		x := float64(k) / float64(len(c)-1)
		c[k] = level + reach*s.tones[syllable.Tone].at(x*reached) + 0.15*random.NormFloat64()
		if syllable.endsSentence {
			c[k] -= x
		}
	}
	// The voice starts higher after a voiceless consonant.
	if sounds[syllable.Initial][0].voicing == 0 {
		c[0] += 0.6
	}
	return c
}

// carryOver makes a contour start out from where the one before it ended.
func (c *contour) carryOver(previous contour) {
	gap := previous[len(previous)-1] - c[0]
	for k, share := range (contour{0.4, 0.2, 0.07}) {
		c[k] += share * gap
	}
}
