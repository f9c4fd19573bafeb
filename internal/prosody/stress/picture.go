package stress

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/prosody/gplvm"
)

const (
	maxPoints      = 400
	contourSamples = 20
)

// Picture shows what was learned of one tone. It is empty if training lacked the tone.
type Picture struct {
	Syllables int       `json:"syllables"` // that the space was fitted to
	Points    []Point   `json:"points"`    // at most 400 of them
	Contours  []Contour `json:"contours"`  // five, in the order of the main axis
	// Explained is the share of each latent's variance within the tone that the
	// predictor explains in utterances that it was not fitted to.
	Explained [Dimensions]float32 `json:"explained"`
}

// Point is a training syllable on the first two axes.
type Point struct {
	A       float32 `json:"a"`
	B       float32 `json:"b"`
	Seconds float32 `json:"seconds"`
}

// Contour is what a space expects of a syllable at one place on its main axis.
type Contour struct {
	A       float32 `json:"a"`
	Seconds float32 `json:"seconds"`
	// Semitones is about the speaker's mean, at the middles of equal parts of the syllable.
	Semitones [contourSamples]float32 `json:"semitones"`
}

// Picture returns one for each tone.
func (m *Model) Picture() []Picture {
	pictures := slices.Clone(m.pictures)
	for tone, p := range m.predictors {
		pictures[tone].Explained = p.explained
	}
	return pictures
}

// draw puts the contours at the middle of a tone's syllables, and one and two of their deviations to each side.
func (c *Corpus) draw(tone int, s *space, examples []example, latents gplvm.Points) (p Picture) {
	var main numeric.Moments
	middle := make([]float64, c.dims)
	for n, e := range examples {
		if e.tone == tone {
			stress := s.stress(latents[n])
			p.Points = append(p.Points, Point{stress[0], stress[1], float32(math.Exp(float64(e.logSeconds)))})
			main.Add(numeric.Moments{1, float64(stress[0]), float64(stress[0] * stress[0])})
			floats.Add(middle, latents[n])
		}
	}
	p.Syllables = len(p.Points)
	if p.Syllables == 0 {
		return p
	}
	p.Points = subsample(p.Points, maxPoints)
	floats.Scale(1/main[0], middle)
	for side := -2.0; side <= 2; side++ {
		latent := slices.Clone(middle)
		latent[s.axes[0].dimension] += side * main.Deviation(0) * float64(s.axes[0].unit)
		y := s.Mean(latent)
		floats.Scale(c.pitch.Mean(), y[1:])
		seconds := math.Exp(c.logSeconds.Mean() + clamp(y[0], maxOutput)*c.duration.Mean())
		p.Contours = append(p.Contours, Contour{s.stress(latent)[0], float32(seconds), semitones(y[1:])})
	}
	return p
}
