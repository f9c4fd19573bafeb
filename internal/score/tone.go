package score

import (
	"math"

	"github.com/tutti-speech/tutti/internal/signal/feature"
)

// ContourPoints is the number of equal parts in a syllable's contour.
const ContourPoints = 10

// Tone is the additive statistics of the syllables of one tone.
type Tone struct {
	Sums      Sums    `json:"sums"`
	Natural   Contour `json:"natural"`
	Generated Contour `json:"generated"`
}

// Contour sums log F0 over each part of syllables.
type Contour struct {
	Frames [ContourPoints]int     `json:"frames"`
	LogF0  [ContourPoints]float64 `json:"log_f0"`
}

// addContours takes a syllable from its first voiced frame in the recording to its last.
func (t *Tone) addContours(natural, generated []float32) {
	first, end := 0, len(natural)
	for first < end && natural[first] == feature.Unvoiced {
		first++
	}
	for first < end && natural[end-1] == feature.Unvoiced {
		end--
	}
	t.Natural.add(natural[first:end])
	t.Generated.add(generated[first:end])
}

func (c *Contour) add(logF0 []float32) {
	for t, value := range logF0 {
		if value != feature.Unvoiced {
			point := (2*t + 1) * ContourPoints / (2 * len(logF0))
			c.Frames[point]++
			c.LogF0[point] += float64(value)
		}
	}
}

// Add adds the statistics of a speaker whose mean log F0 is given, and takes that off.
func (t *Tone) Add(other Tone, meanLogF0 float64) {
	t.Sums.Add(other.Sums)
	t.Natural.addAbout(other.Natural, meanLogF0)
	t.Generated.addAbout(other.Generated, meanLogF0)
}

func (c *Contour) addAbout(other Contour, centre float64) {
	for i, frames := range other.Frames {
		c.Frames[i] += frames
		c.LogF0[i] += other.LogF0[i] - float64(frames)*centre
	}
}

// Semitones returns the mean contour, or nil if some part has no voiced frame.
func (c *Contour) Semitones() (contour []float64) {
	for i, frames := range c.Frames {
		if frames == 0 {
			return nil
		}
		contour = append(contour, 12/math.Ln2*c.LogF0[i]/float64(frames))
	}
	return contour
}
