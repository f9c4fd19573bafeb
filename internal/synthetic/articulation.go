package synthetic

import (
	"math"
	"math/rand/v2"

	"github.com/tutti-speech/tutti/internal/synthetic/phonology"
)

const burstSteps = 10 * stepRate / 1000

// tracks holds the synthesiser's controls, a value a step.
type tracks struct {
	formants                       [3][]float64
	damping                        []float64 // multiplies the formants' bandwidths
	voicing, aspiration, frication []float64
	noise                          []noise // the shape of the frication
}

// articulate sets each segment's targets, then smooths them into transitions:
// slow ones for the tongue and lips, fast ones for the sources.
func articulate(sentence phonology.Sentence, bounds []int, random *rand.Rand) *tracks {
	steps := bounds[len(sentence)]
	t := &tracks{noise: make([]noise, steps)}
	inertia := []struct {
		track   *[]float64
		seconds float64
	}{
		{&t.formants[0], 0.008}, {&t.formants[1], 0.016}, {&t.formants[2], 0.016}, {&t.damping, 0.005},
		{&t.voicing, 0.003}, {&t.aspiration, 0.003}, {&t.frication, 0.002},
	}
	for _, s := range inertia {
		*s.track = make([]float64, steps)
	}
	for i, segment := range sentence {
		start, end := bounds[i], bounds[i+1]
		for k, hz := range formantTargets(segment) {
			fill(t.formants[k][start:end], hz*(1+0.015*random.NormFloat64()))
		}
		t.excite(segment, start, end)
	}
	for _, s := range inertia {
		smooth(*s.track, s.seconds)
	}
	return t
}

// formantTargets pulls a consonant towards its syllable's vowel, and an
// unstressed vowel towards the neutral one.
func formantTargets(segment phonology.Segment) [3]float64 {
	s := sounds[segment.Phone]
	towards, pull := neutral, [3]float64{}
	switch {
	case s.manner == silence:
	case s.manner == aspirate:
		towards, pull = sounds[segment.Syllable.Vowel].formants, [3]float64{1, 1, 1}
	case s.manner != vowel:
		towards, pull = sounds[segment.Syllable.Vowel].formants, [3]float64{0.05, 0.3, 0.2}
	case !segment.Syllable.Stressed:
		pull = [3]float64{0.25, 0.25, 0.25}
	}
	for k := range s.formants {
		s.formants[k] = mix(s.formants[k], towards[k], pull[k])
	}
	return s.formants
}

func (t *tracks) excite(segment phonology.Segment, start, end int) {
	s, damping := sounds[segment.Phone], 2.2
	fill(t.voicing[start:end], s.voicing)
	if s.noise.amplitude > 0 {
		fill(t.noise[start:], s.noise) // lasts while the frication dies away
	}
	switch s.manner {
	case vowel:
		damping = 1
		if !segment.Syllable.Stressed {
			fill(t.voicing[start:end], 0.7*s.voicing)
		}
	case fricative:
		fill(t.frication[start:end], s.noise.amplitude)
	case aspirate:
		fill(t.aspiration[start:end], 0.1)
	case stop:
		release := end - burstSteps
		if s.voicing == 0 {
			release = start + (end-start)*3/5
			fill(t.aspiration[release:end], 0.08)
		}
		fill(t.frication[release:release+burstSteps], s.noise.amplitude)
	case silence, sonorant:
	}
	fill(t.damping[start:end], damping)
}

// smooth runs a one-pole filter forwards and then backwards, so that nothing is delayed.
func smooth(track []float64, seconds float64) {
	keep := math.Exp(-1 / (seconds * stepRate))
	for i := 1; i < len(track); i++ {
		track[i] = mix(track[i], track[i-1], keep)
	}
	for i := len(track) - 2; i >= 0; i-- {
		track[i] = mix(track[i], track[i+1], keep)
	}
}

func mix(from, to, share float64) float64 { return from + share*(to-from) }

func fill[T any](track []T, value T) {
	for i := range track {
		track[i] = value
	}
}
