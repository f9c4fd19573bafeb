package synthetic

import (
	"fmt"
	"math/rand/v2"

	"github.com/tutti-speech/tutti/internal/synthetic/phonology"
)

type speaker struct {
	index        int
	name, gender string
	formantScale float64 // 17.5 cm over the length of the vocal tract
	f0           float64 // Hz, in the middle of the range
	pitchRange   float64 // scales every interval
	rate         float64 // divides every duration
	openQuotient float64 // share of a cycle for which the glottis is open
	breathiness  float64
}

func newSpeaker(index int, random *rand.Rand) speaker {
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	s := speaker{index: index, pitchRange: between(0.85, 1.15), rate: between(0.88, 1.12), breathiness: between(0.02, 0.05)}
	if index%2 == 0 {
		s.gender, s.formantScale, s.f0, s.openQuotient = "female", between(1.08, 1.18), between(180, 235), between(0.6, 0.7)
	} else {
		s.gender, s.formantScale, s.f0, s.openQuotient = "male", between(0.95, 1.04), between(105, 140), between(0.5, 0.6)
	}
	s.name = fmt.Sprintf("synthetic-%c%d", s.gender[0], index/2+1)
	return s
}

// say returns the sentence's samples, and the steps at which its segments meet.
func (s speaker) say(sentence phonology.Sentence, random *rand.Rand) (samples []float32, bounds []int) {
	bounds = s.timing(sentence, random)
	return s.synthesise(articulate(sentence, bounds, random), s.intonation(sentence, bounds, random), random), bounds
}
