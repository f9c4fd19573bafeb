package stress

import (
	"math"

	"github.com/tutti-speech/tutti/internal/prosody"
)

// coefficients is the most that a projection takes of a contour's DCT.
const coefficients = 20

// Syllable holds one syllable's measurements.
type Syllable struct {
	Tone       int
	LogSeconds float32
	// Shape is the DCT of its log F0, scaled so that Shape[0] is the mean and the
	// squares of the rest add up to the variance. It is zero if no frame is voiced.
	Shape [coefficients]float32
}

func (s *Syllable) voiced() bool { return s.Shape[0] != 0 }

// Measure returns the data of each syllable.
func Measure(c prosody.Contour, syllables []prosody.Syllable) []Syllable {
	logF0 := c.Smoothed().LogF0
	all := make([]Syllable, len(syllables))
	for i, s := range syllables {
		end := min(max(s.End, 0), len(logF0))
		frames := logF0[min(max(s.Start, 0), end):end]
		seconds := float64(max(len(frames), 1)) * c.FrameSeconds
		all[i] = Syllable{s.Tone, float32(math.Log(seconds)), dct(interpolate(frames))}
	}
	return all
}

// interpolate draws lines across unvoiced frames, and holds the level before the first
// voiced one and after the last: a line to a neighbour would describe that neighbour.
// It returns nil if none is voiced.
func interpolate(logF0 []float32) (contour []float64) {
	for t, value := range logF0 {
		if !prosody.Voiced(value) {
			continue
		}
		from, gap := float64(value), float64(t+1-len(contour))
		if contour != nil {
			from = contour[len(contour)-1]
		}
		for len(contour) <= t {
			contour = append(contour, float64(value)+(from-float64(value))*float64(t-len(contour))/gap)
		}
	}
	for contour != nil && len(contour) < len(logF0) {
		contour = append(contour, contour[len(contour)-1])
	}
	return contour
}

// dct takes the contour as a staircase from 0 to 1 and integrates it against
// √2 cos(πkx), so that a short syllable's high coefficients are no aliases of its low ones.
func dct(contour []float64) (shape [coefficients]float32) {
	var sums [coefficients]float64
	for t, value := range contour {
		sums[0] += value / float64(len(contour))
		for k := 1; k < coefficients && t > 0; k++ {
			angle := math.Pi * float64(k)
			sums[k] += (contour[t-1] - value) * math.Sqrt2 * math.Sin(angle*float64(t)/float64(len(contour))) / angle
		}
	}
	for k, sum := range sums {
		shape[k] = float32(sum)
	}
	return shape
}

// semitones inverts dct at the middles of contourSamples equal stretches.
func semitones(shape []float64) (contour [contourSamples]float32) {
	for t := range contour {
		logF0 := shape[0]
		for k := 1; k < len(shape); k++ {
			logF0 += shape[k] * math.Sqrt2 * math.Cos(math.Pi*float64(k)*(float64(t)+0.5)/contourSamples)
		}
		contour[t] = float32(12 * logF0 / math.Ln2)
	}
	return contour
}
