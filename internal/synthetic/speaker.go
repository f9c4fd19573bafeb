package synthetic

import (
	"fmt"
	"math/rand/v2"
)

type speaker struct {
	name, gender string
	formantScale float64 // 17.5 cm over the length of the vocal tract
	f0           float64 // Hz, in the middle of the range
	pitchRange   float64 // scales every interval
	rate         float64 // divides every duration
	openQuotient float64 // share of a cycle for which the glottis is open
	breathiness  float64
	tones        [len(tones)]contour // the speaker's variant of each
}

func newSpeaker(index int, random *rand.Rand) speaker {
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	s := speaker{pitchRange: between(0.85, 1.15), rate: between(0.88, 1.12), breathiness: between(0.02, 0.05)}
	if index%2 == 0 {
		s.gender = "female"
		s.formantScale = between(1.08, 1.18)
		s.f0 = between(180, 235)
		s.openQuotient = between(0.6, 0.7)
	} else {
		s.gender = "male"
		s.formantScale = between(0.95, 1.04)
		s.f0 = between(105, 140)
		s.openQuotient = between(0.5, 0.6)
	}
	s.name = fmt.Sprintf("synthetic-%c%d", s.gender[0], index/2+1)
	s.tones = personalTones(random)
	return s
}

// middleSpeaker lies in the middle of the ranges that newSpeaker draws from.
func middleSpeaker(random *rand.Rand) speaker {
	return speaker{
		name: "synthetic-test", formantScale: 1.06, f0: 159, pitchRange: 1, rate: 1, openQuotient: 0.6, breathiness: 0.035,
		tones: personalTones(random),
	}
}

// personalTones shifts and tilts each tone a little.
func personalTones(random *rand.Rand) (own [len(tones)]contour) {
	for t, tone := range tones {
		first, last := 0.25*whiteNoise(random), 0.25*whiteNoise(random)
		for k, semitones := range tone.contour {
			own[t][k] = semitones + lerp(first, last, float64(k)/float64(len(tone.contour)-1))
		}
	}
	return own
}

// say returns the delivery's samples, and the steps at which its segments meet.
func (s speaker) say(d delivery, random *rand.Rand) (samples []float32, bounds []int) {
	bounds = s.timing(d, random)
	return s.synthesise(articulate(d, bounds, random), s.intonation(d, bounds, random), random), bounds
}
