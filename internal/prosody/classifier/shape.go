package classifier

import "gonum.org/v1/gonum/floats"

// A shape is a class of contour. Every syllable has a trend and a register, of
// three each. A stressed one also has a peak, a valley or neither, and a fast or
// slow drop of energy.
const (
	coarseShapes = 3 * 3
	shapes       = coarseShapes * (1 + 3*2)
)

// minCandidateShare is the share of a shape's syllables below which a tone is no candidate for it.
const minCandidateShare = 0.01

func (s *normalised) shape() int {
	const level, middle, turn = 0.5, 0.5, 0.2 // z-scores
	third := func(x, bound float64) int {
		switch {
		case x < -bound:
			return 0
		case x > bound:
			return 2
		}
		return 1
	}
	inner := s.profile[1 : points-1] // the ends are least reliable
	peak, valley := floats.MaxIdx(inner), floats.MinIdx(inner)
	risingIndex := inner[peak] - inner[valley]
	if peak < valley {
		risingIndex = -risingIndex
	}
	coarse := 3*third(risingIndex, level) + third(s.pitch[0], middle)
	if s.stress == unstressed {
		return coarse
	}
	from, to := inner[0], inner[len(inner)-1]
	fine := 2 * third((inner[peak]-max(from, to))-(min(from, to)-inner[valley]), turn)
	if s.z[cueDropRate] > 0 {
		fine++
	}
	return coarse + coarseShapes*(1+fine)
}

// candidates returns the tones that training found with a syllable's shape. One
// is added to each count, so that a shape that was seldom seen rules nothing out.
func (m *Model) candidates(s *normalised, hasEnergy bool) (tones []int) {
	shape, counts := s.shape(), make([]float64, m.tones)
	copy(counts, m.shapes[shape*m.tones:])
	if !hasEnergy && s.stress == stressed { // the drop may be either
		other := shape%coarseShapes + coarseShapes*(1+((shape/coarseShapes-1)^1))
		floats.Add(counts, m.shapes[other*m.tones:][:m.tones])
	}
	minCount := minCandidateShare * floats.Sum(counts)
	for tone, count := range counts {
		if count+1 >= minCount && m.heard(tone) {
			tones = append(tones, tone)
		}
	}
	return tones
}
