package synthetic

import (
	"math"
	"math/rand/v2"
)

// tracks holds the synthesiser's controls, a value a step.
type tracks struct {
	formants                       [3][]float64
	damping                        []float64 // multiplies the formants' bandwidths
	voicing, aspiration, frication []float64
	noise                          []noise // the shape of the frication
}

// articulate sets each gesture's targets, then smooths them into transitions:
// slow ones for the tongue and lips, fast ones for the sources.
func articulate(d delivery, bounds []int, random *rand.Rand) *tracks {
	steps := bounds[len(d)]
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
	for i, segment := range d {
		gestures := sounds[segment.phone]
		start := bounds[i]
		elapsed := 0.0
		stepsPerSecond := float64(bounds[i+1]-bounds[i]) / duration(gestures)
		for _, g := range gestures {
			elapsed += g.seconds
			end := bounds[i] + int(math.Round(elapsed*stepsPerSecond))
			t.set(start, end, segment.coarticulate(g), segment.role == nucleus, random)
			start = end
		}
	}
	for _, s := range inertia {
		smooth(*s.track, s.seconds)
	}
	return t
}

// coarticulate pulls a consonant towards the near end of its syllable's vowel, and
// makes an unstressed vowel weaker and more neutral.
func (s segment) coarticulate(g gesture) gesture {
	towards := neutral
	switch s.role {
	case initial:
		towards = sounds[s.syllable.Vowel][0].formants
	case final:
		vowel := sounds[s.syllable.Vowel]
		towards = vowel[len(vowel)-1].formants
	case nucleus:
		if !s.syllable.stressed {
			g.pull = [3]float64{0.2, 0.2, 0.2}
			g.voicing = 0.75 * g.voicing
		}
	case edge, pause:
	}
	for k := range g.formants {
		g.formants[k] = lerp(g.formants[k], towards[k], g.pull[k])
	}
	return g
}

func (t *tracks) set(start, end int, g gesture, vowel bool, random *rand.Rand) {
	for k, hz := range g.formants {
		fill(t.formants[k][start:end], hz*(1+0.015*random.NormFloat64()))
	}
	damping := 2.2
	if vowel {
		damping = 1
	}
	fill(t.damping[start:end], damping)
	fill(t.voicing[start:end], g.voicing)
	fill(t.aspiration[start:end], g.aspiration)
	fill(t.frication[start:end], g.noise.amplitude)
	if g.noise.amplitude > 0 {
		fill(t.noise[start:], g.noise) // lasts while the frication dies away
	}
}

// smooth runs a one-pole filter forwards and then backwards, so that nothing is delayed.
func smooth(track []float64, seconds float64) {
	keep := math.Exp(-1 / (seconds * stepRate))
	for i := 1; i < len(track); i++ {
		track[i] = lerp(track[i], track[i-1], keep)
	}
	for i := len(track) - 2; i >= 0; i-- {
		track[i] = lerp(track[i], track[i+1], keep)
	}
}

func lerp(from, to, share float64) float64 { return from + share*(to-from) }

func fill[T any](track []T, value T) {
	for i := range track {
		track[i] = value
	}
}
