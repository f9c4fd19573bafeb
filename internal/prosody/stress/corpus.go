package stress

import (
	"fmt"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/prosody/gplvm"
)

// maxFitted bounds the syllables that a space is fitted to, since the optimiser keeps
// 7 kB for each. A hundred inducing points would learn nothing from more.
const maxFitted = 50_000

// Corpus holds the normalised syllables that a model is fitted to.
type Corpus struct {
	projection    string
	tones         int
	outputs, dims int // of each space
	spaces        [][]example

	// The speakers' scales, counted once for each syllable, give a picture its units.
	pitch, duration, logSeconds numeric.Moments
}

type example struct {
	tone       int
	logSeconds float32
	outputs    []float64
}

// NewCorpus returns an empty corpus for a language with that many tones.
func NewCorpus(projection string, tones int) (*Corpus, error) {
	c := &Corpus{projection: projection, tones: tones}
	switch {
	case tones < 1 || tones > maxTones:
		return nil, fmt.Errorf("stress needs a language with 1 to %d tones", maxTones)
	case projection == Single:
		c.outputs, c.dims = 1+coefficients, 10
		c.spaces = make([][]example, 1)
	case projection == Separated:
		c.outputs, c.dims = 1+coefficients/2, Dimensions
		c.spaces = make([][]example, tones)
	default:
		return nil, fmt.Errorf("stress has no projection %q; use %s or %s", projection, Single, Separated)
	}
	return c, nil
}

// Add takes some of a speaker's syllables, but none of a tone that the language lacks.
func (c *Corpus) Add(syllables []Syllable, speaker Speaker) {
	pitch, duration := speaker.deviations()
	for _, s := range syllables {
		if at := spaceOf(c.projection, s.Tone); s.Tone < c.tones {
			c.spaces[at] = append(c.spaces[at], example{s.Tone, s.LogSeconds, speaker.outputs(&s, c.outputs)})
			c.pitch.Accumulate(pitch)
			c.duration.Accumulate(duration)
			c.logSeconds.Accumulate(float64(s.LogSeconds))
		}
	}
}

// subsample returns at most limit evenly spaced items.
func subsample[T any](items []T, limit int) []T {
	kept := make([]T, min(len(items), limit))
	for i := range kept {
		kept[i] = items[i*len(items)/len(kept)]
	}
	return kept
}

// Spaces returns the points of each space, which may be none, and the dimensions to fit them in.
func (c *Corpus) Spaces() (spaces []gplvm.Points, dimensions int) {
	spaces = make([]gplvm.Points, len(c.spaces))
	for i, examples := range c.spaces {
		for _, e := range subsample(examples, maxFitted) {
			spaces[i] = append(spaces[i], e.outputs)
		}
	}
	return spaces, c.dims
}

// Model takes the fit of each space, or nil for one without points. The model
// measures stress, and predicts zeros until it is given predictors.
func (c *Corpus) Model(fits []*gplvm.Result) *Model {
	m := &Model{projection: c.projection, spaces: make([]*space, len(fits)), pictures: make([]Picture, c.tones)}
	for i, fit := range fits {
		if fit != nil {
			m.spaces[i] = newSpace(fit, subsample(c.spaces[i], maxFitted))
		}
	}
	for tone := range c.tones {
		m.predictors = append(m.predictors, &Predictor{})
		if at := spaceOf(c.projection, tone); fits[at] != nil {
			m.pictures[tone] = c.draw(tone, m.spaces[at], subsample(c.spaces[at], maxFitted), fits[at].Latents)
		}
	}
	return m
}
