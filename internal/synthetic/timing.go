package synthetic

import (
	"math"
	"math/rand/v2"
)

const (
	minSteps      = 35 * stepRate / 1000 // seven frames of 5 ms, so that five states always fit
	minPauseSteps = 120 * stepRate / 1000
	maxPauseSteps = 400 * stepRate / 1000
)

// timing returns the step at which each segment starts, and the end of the last.
func (s speaker) timing(d delivery, random *rand.Rand) []int {
	bounds := make([]int, len(d)+1)
	rate := s.rate * math.Exp(0.03*random.NormFloat64())
	for i, segment := range d {
		seconds := duration(sounds[segment.phone]) * segment.lengthening() / rate * math.Exp(0.08*random.NormFloat64())
		steps := max(int(seconds*stepRate), minSteps)
		if segment.role == pause {
			steps = minPauseSteps + random.IntN(maxPauseSteps-minPauseSteps+1)
		}
		bounds[i+1] = bounds[i] + steps
	}
	return bounds
}

func (s segment) lengthening() float64 {
	syllable, factor := s.syllable, 1.0
	if syllable == nil {
		return factor
	}
	rhyme := s.role != initial
	for _, rule := range []struct {
		applies bool
		factor  float64
	}{
		{rhyme, tones[syllable.Tone].length},
		{rhyme && syllable.endsPhrase, 1.35},
		{rhyme && !syllable.stressed, 0.85},
		{s.role == nucleus && syllable.stressed, 1.15},
		{s.role == nucleus && syllable.Final == "", 1.15},
		{s.role == final && !syllable.Long(), 1.25}, // makes up for some of the vowel's shortness
		{s.role == initial && !syllable.startsWord, 0.88},
	} {
		if rule.applies {
			factor *= rule.factor
		}
	}
	return factor
}
