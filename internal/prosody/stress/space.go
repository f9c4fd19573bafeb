package stress

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/prosody/gplvm"
)

// space is a latent space with the axes that stress is read from.
type space struct {
	*gplvm.Space
	axes [Dimensions]axis
}

// axis is a latent dimension, standardised.
type axis struct {
	dimension    int
	centre, unit float32 // the unit has a sign
}

const (
	// minUnit keeps an unused dimension, in which all latents are near 0, from being blown up.
	minUnit   = 0.25
	maxStress = 5
	maxRanked = 2000 // syllables by which dimensions are ranked
)

func (a axis) of(latent []float64) float64 {
	return clamp((latent[a.dimension]-float64(a.centre))/float64(a.unit), maxStress)
}

func (s *space) stress(latent []float64) (stress [Dimensions]float32) {
	for i, a := range s.axes {
		stress[i] = float32(a.of(latent))
	}
	return stress
}

// prominence returns each syllable's duration plus its F0 movement, both in standard deviations.
func prominence(examples []example) []float64 {
	durations := make([]float64, len(examples))
	movements := make([]float64, len(examples))
	var d, m numeric.Moments
	for n, e := range examples {
		for _, c := range e.outputs[2:] {
			movements[n] += c * c
		}
		durations[n] = e.outputs[0]
		movements[n] = math.Sqrt(movements[n])
		d.Accumulate(durations[n])
		m.Accumulate(movements[n])
	}
	for n := range durations {
		durations[n] = (durations[n]-d.Mean())/deviation(d, 0.01) + (movements[n]-m.Mean())/deviation(m, 0.01)
	}
	return durations
}

// newSpace keeps the most relevant dimensions, in that order, except that the one most correlated
// with prominence comes first and grows with it. Each other grows with its most correlated
// output, such as the height of F0, so that the spaces of all tones agree.
func newSpace(fit *gplvm.Result, examples []example) *space {
	relevances := fit.Space.Relevances(subsample(fit.Latents, maxRanked))
	axes := make([]axis, len(relevances))
	for q := range axes {
		var m numeric.Moments
		for _, latent := range fit.Latents {
			m.Accumulate(latent[q])
		}
		axes[q] = axis{q, float32(m.Mean()), float32(deviation(m, minUnit))}
	}
	slices.SortStableFunc(axes, func(a, b axis) int {
		return cmp.Compare(relevances[b.dimension], relevances[a.dimension])
	})

	prominent := prominence(examples)
	withProminence := make([]float64, Dimensions)
	var withOutputs [Dimensions][]float64
	for i, a := range axes[:Dimensions] {
		withOutputs[i] = make([]float64, fit.Space.Outputs())
		for n, latent := range fit.Latents {
			withProminence[i] += a.of(latent) * prominent[n]
			floats.AddScaled(withOutputs[i], a.of(latent), examples[n].outputs)
		}
	}
	main := maxAbsIndex(withProminence)
	withOutputs[main] = withProminence[main : main+1]
	for i, sums := range withOutputs {
		if sums[maxAbsIndex(sums)] < 0 {
			axes[i].unit = -axes[i].unit
		}
	}
	return &space{fit.Space, [Dimensions]axis(slices.Concat(axes[main:main+1], axes[:main], axes[main+1:]))}
}

func maxAbsIndex(values []float64) (best int) {
	for i, x := range values {
		if math.Abs(x) > math.Abs(values[best]) {
			best = i
		}
	}
	return best
}
