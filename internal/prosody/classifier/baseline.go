package classifier

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// NearestMean is the plain baseline: each syllable gets the tone whose mean
// normalised profile is nearest to its own.
func (m *Model) NearestMean(u Utterance, speaker Speaker) []int {
	tones := make([]int, len(u.syllables))
	for i, s := range speaker.normalise(u) {
		minDistance := math.Inf(1)
		for tone := range m.tones {
			if !m.heard(tone) {
				continue
			}
			var mean [points]float64
			floats.ScaleTo(mean[:], 1/m.syllables(tone), m.profiles[tone*points:][:points])
			if distance := floats.Distance(mean[:], s.profile[:], 2); distance < minDistance {
				tones[i], minDistance = tone, distance
			}
		}
	}
	return tones
}
