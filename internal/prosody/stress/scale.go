package stress

import (
	"math"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
)

// Speaker holds the moments by which a speaker's syllables are normalised. The zero value is empty.
type Speaker struct {
	LogF0      numeric.Moments `json:"log_f0"` // in which every voiced syllable counts once
	LogSeconds numeric.Moments `json:"log_seconds"`
}

// Accumulate counts syllables.
func (s *Speaker) Accumulate(syllables []Syllable) {
	for _, syllable := range syllables {
		s.LogSeconds.Accumulate(float64(syllable.LogSeconds))
		if syllable.voiced() {
			s.LogF0.Add(numeric.Moments{1, float64(syllable.Shape[0])})
			for _, c := range syllable.Shape {
				s.LogF0[2] += float64(c) * float64(c)
			}
		}
	}
}

// Add adds other to s.
func (s *Speaker) Add(other Speaker) {
	s.LogF0.Add(other.LogF0)
	s.LogSeconds.Add(other.LogSeconds)
}

const (
	// These floors keep the chance differences of a few syllables from filling the range.
	minPitchDeviation, minDurationDeviation = 0.03, 0.1
	// An output farther out than so many deviations is a fault of the F0 track or the alignment.
	maxOutput = 4
)

func deviation(m numeric.Moments, floor float64) float64 { return m.Deviation(floor * floor) }

func (s Speaker) deviations() (logF0, logSeconds float64) {
	return deviation(s.LogF0, minPitchDeviation), deviation(s.LogSeconds, minDurationDeviation)
}

// outputs returns a syllable's log duration and then its coefficients, width in all.
// The duration has a variance of 1, and so have the coefficients together. They share
// one scale, so that each counts for what it adds to the contour, and the high ones for little.
func (s Speaker) outputs(syllable *Syllable, width int) []float64 {
	pitch, duration := s.deviations()
	y := make([]float64, width)
	y[0] = (float64(syllable.LogSeconds) - s.LogSeconds.Mean()) / duration
	if syllable.voiced() {
		for k := range y[1:] {
			y[1+k] = float64(syllable.Shape[k]) / pitch
		}
		y[1] -= s.LogF0.Mean() / pitch
	}
	for i := range y {
		y[i] = clamp(y[i], maxOutput)
	}
	return y
}

// clamp also turns NaN into 0.
func clamp(x, limit float64) float64 {
	if math.IsNaN(x) {
		return 0
	}
	return min(max(x, -limit), limit)
}
