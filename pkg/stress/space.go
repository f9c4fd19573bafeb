package stress

import (
	"cmp"
	"math"
	"slices"

	"github.com/tutti-speech/tutti/pkg/gplvm"
)

// space is a latent space with the axes that stress is read from.
type space struct {
	*gplvm.Space
	centre []float32
	axes   [Dimensions][]float32
}

const (
	// leastSpread keeps an unused dimension, in which all latents are near 0, from being blown up.
	leastSpread    = 0.2
	farthestStress = 5
)

func (s *space) stress(latent []float64) (stress [Dimensions]float32) {
	for i, axis := range s.axes {
		sum := 0.0
		for q, x := range latent {
			sum += float64(axis[q]) * (x - float64(s.centre[q]))
		}
		stress[i] = float32(clamp(sum, farthestStress))
	}
	return stress
}

func momentsOf(values []float64) (m Moments) {
	for _, x := range values {
		m.add(Moments{1, x, x * x})
	}
	return m
}

// prominence returns each syllable's duration plus its F0 movement, both in standard deviations.
func prominence(examples []example) []float64 {
	durations, movements := make([]float64, len(examples)), make([]float64, len(examples))
	for n, e := range examples {
		for _, c := range e.outputs[2:] {
			movements[n] += c * c
		}
		durations[n], movements[n] = e.outputs[0], math.Sqrt(movements[n])
	}
	d, m := momentsOf(durations), momentsOf(movements)
	for n := range durations {
		durations[n] = (durations[n]-d.mean())/d.deviation(0.01) + (movements[n]-m.mean())/m.deviation(0.01)
	}
	return durations
}

// newSpace keeps the most relevant dimensions.
func newSpace(fit *gplvm.Result, examples []example) *space {
	relevances, prominent := fit.Space.Relevances(), prominence(examples)
	s, order := &space{Space: fit.Space, centre: make([]float32, len(relevances))}, make([]int, len(relevances))
	spreads, leanings := make([]float64, len(order)), make([]float64, len(order))
	for q := range order {
		var m Moments
		for n, latent := range fit.Latents {
			m.add(Moments{1, latent[q], latent[q] * latent[q]})
			leanings[q] += latent[q] * prominent[n]
		}
		order[q], s.centre[q], spreads[q] = q, float32(m.mean()), m.deviation(leastSpread)
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(relevances[b], relevances[a]) })
	for i, q := range order[:Dimensions] {
		s.axes[i] = make([]float32, len(order))
		s.axes[i][q] = float32(math.Copysign(1/spreads[q], leanings[q]))
	}
	return s
}
