package synthetic

import (
	"math"
	"math/rand/v2"

	"github.com/tutti-speech/tutti/internal/synthetic/phonology"
)

// Seven frames of 5 ms, so that five states always fit.
const leastSteps = 35 * stepRate / 1000

// timing returns the step at which each segment starts, and the end of the last.
func (s speaker) timing(sentence phonology.Sentence, random *rand.Rand) []int {
	bounds := make([]int, len(sentence)+1)
	for i, segment := range sentence {
		seconds := sounds[segment.Phone].seconds * lengthening(segment) / s.rate * math.Exp(0.08*random.NormFloat64())
		bounds[i+1] = bounds[i] + max(int(seconds*stepRate), leastSteps)
	}
	return bounds
}

func lengthening(segment phonology.Segment) float64 {
	syllable, factor := segment.Syllable, 1.0
	if syllable == nil {
		return factor
	}
	nucleus := segment.Role == phonology.Nucleus
	for _, rule := range []struct {
		applies bool
		factor  float64
	}{
		{nucleus && syllable.Stressed, 1.35},
		{nucleus && syllable.Coda != "", 0.85},
		{nucleus && syllable.Tone == phonology.Rising, 1.15},
		{segment.Role == phonology.Onset && syllable.InWord.Index == 1, 1.15},
		{segment.Role != phonology.Onset && syllable.InPhrase.Last(), 1.4},
	} {
		if rule.applies {
			factor *= rule.factor
		}
	}
	return factor
}

// intonation returns F0 in Hz at each step: tones on a line that falls through
// each phrase, smoothed as the larynx's inertia would.
func (s speaker) intonation(sentence phonology.Sentence, bounds []int, random *rand.Rand) []float64 {
	track := make([]float64, bounds[len(sentence)])
	for i, segment := range sentence {
		if segment.Role != phonology.Nucleus {
			continue
		}
		syllable, start, end := segment.Syllable, bounds[i], bounds[i+1]
		if syllable.Coda != "" && sounds[syllable.Coda].voicing > 0 {
			end = bounds[i+2]
		}
		level := 1.5 - 0.4*float64(syllable.InPhrase.Index-1) - 0.8*float64(syllable.Phrase.Index-1) + 0.3*random.NormFloat64()
		reach := 0.6
		if syllable.Stressed {
			level, reach = level+1, 1
		}
		if syllable.InPhrase.Last() && syllable.Phrase.Last() {
			level--
		}
		// The last value holds until the next syllable overwrites it.
		contour := contours[syllable.Tone]
		for step := bounds[i-1]; step < len(track); step++ {
			x := 2 * min(max(float64(step-start)/float64(end-start), 0), 1)
			track[step] = level + reach*(mix(contour[0], contour[1], min(x, 1))+(contour[2]-contour[1])*max(x-1, 0))
		}
	}
	smooth(track, 0.018)
	for step, semitones := range track {
		track[step] = s.f0 * math.Exp2(s.pitchRange*semitones/12)
	}
	return track
}
