package classifier

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A row holds a syllable's covariates, and then its scored values: timing, the pitch
// residual after synthesis, and energy. Each tone and stress has a Gaussian
// over rows, in which every scored value is predicted from all that precede it.
const (
	timingAt, pitchAt = 0, cueEnergy
	energyAt          = pitchAt + terms
	scored            = energyAt + cues - cueEnergy
)

// plainCovariates counts the covariates that are not a neighbour's tone.
const plainCovariates = 11

// covariates counts the values of a row that are given.
func covariates(tones int) int { return plainCovariates + 2*tones }

// carrySeconds is how fast the last syllable's pitch is forgotten while there is no voice.
const carrySeconds = 0.05

// row fills z for a syllable that has some tone and neighbours.
func (m *Model) row(z []float64, all []normalised, i int, r *responses, before, tone, after int) {
	s := &all[i]
	clear(z)
	z[0], z[1] = 1, s.decay
	if s.last {
		z[2] = 1
	} else {
		z[plainCovariates+m.tones+after] = 1
	}
	if s.first {
		z[3] = 1
	} else {
		p := &all[i-1]
		ended := p.profile[points-2]
		near := math.Exp(-max(s.voiced[onset]-p.voiced[offset], 0) / carrySeconds)
		copy(z[4:plainCovariates], []float64{
			p.pitch[0], p.pitch[1], ended, near, near * ended, p.z[cueLength], p.z[cueVoicedLength],
		})
		z[plainCovariates+before] = 1
	}
	y := z[covariates(m.tones):]
	made := m.synthesise(tone, r.commands(s.stress, before, after))
	copy(y[timingAt:], s.z[:cueEnergy])
	floats.SubTo(y[pitchAt:energyAt], s.pitch[:], made[:])
	copy(y[energyAt:], s.z[cueEnergy:])
}

const (
	degreesOfFreedom = 12.0 // of Student's t, which tolerates pitch-tracking errors
	// A Gaussian is overconfident about timing and energy.
	timingWeight, energyWeight = 0.3, 0.6
)

// precision is 1 over the deviation of a class's j-th scored value, given all before it.
func (m *Model) precision(class, j int) float64 {
	given := covariates(m.tones)
	return m.whitening[(class*scored+j)*(given+scored)+given+j]
}

// Match scores the candidate tones of each syllable, between those of its neighbours.
func (m *Model) Match(u Utterance, speaker Speaker) *Lattice {
	all := speaker.normalise(u)
	l := &Lattice{tones: m.tones, candidates: make([][]int, len(all)), scores: make([][]float64, len(all))}
	for i := range all {
		l.candidates[i] = m.candidates(&all[i], u.hasEnergy)
	}
	rescoring, width := m.rescoring(u, &speaker, all), covariates(m.tones)+scored
	z, residual := make([]float64, width), make([]float64, scored)
	alone := make([]float64, scored)
	withBefore := make([]float64, scored)
	withAfter := make([]float64, m.tones*scored)
	for i := range all {
		s, r := &all[i], responsesOf(all, i)
		befores, afters := l.at(i-1), l.at(i+1)
		for _, tone := range l.candidates[i] {
			class := tone*stresses + s.stress
			whitening := m.whitening[class*scored*width:]
			whiten := func(into []float64, before, after int) {
				before, after = m.neighbours(s, before, after)
				m.row(z, all, i, &r, before, tone, after)
				for j := range scored {
					into[j] = floats.Dot(whitening[j*width:][:width], z)
				}
			}
			var scales [scored]float64
			for j := range scored {
				scales[j] = math.Log(m.precision(class, j))
			}
			likelihood := func(from, to int) float64 {
				squares := floats.Dot(residual[from:to], residual[from:to])
				return floats.Sum(scales[from:to]) - (degreesOfFreedom+float64(to-from))/2*math.Log1p(squares/(degreesOfFreedom-2))
			}
			// The two neighbours' effects add, so each is whitened once.
			whiten(alone, befores[0], afters[0])
			for a, after := range afters {
				whiten(withAfter[a*scored:], befores[0], after)
				floats.Sub(withAfter[a*scored:][:scored], alone)
			}
			for _, before := range befores {
				whiten(withBefore, before, afters[0])
				prior := m.logPrior(s, before, tone, u.hasEnergy) + rescoring.Row(i)[tone]
				for a := range afters {
					floats.AddTo(residual, withBefore, withAfter[a*scored:][:scored])
					score := prior + likelihood(pitchAt, energyAt)
					if u.hasEnergy {
						score += timingWeight*likelihood(timingAt, pitchAt) + energyWeight*likelihood(energyAt, scored)
					}
					l.scores[i] = append(l.scores[i], score)
				}
			}
		}
	}
	return l
}

// neighbours puts a pause, which is numbered after the tones, at the ends of a phrase.
func (m *Model) neighbours(s *normalised, before, after int) (int, int) {
	if s.first {
		before = m.tones
	}
	if s.last {
		after = m.tones
	}
	return before, after
}

// logPrior is that of a tone after another and, if timing is evidence, of its stress.
func (m *Model) logPrior(s *normalised, before, tone int, timing bool) float64 {
	before, _ = m.neighbours(s, before, 0)
	follow, own := m.pairs[before*m.tones:][:m.tones], m.counts[tone*stresses:][:stresses]
	const priorPairs = 20 // pairs that follow the tones' overall shares
	p := (follow[tone] + priorPairs*floats.Sum(own)/floats.Sum(m.counts)) / (floats.Sum(follow) + priorPairs)
	if timing {
		p *= math.Pow((own[s.stress]+1)/(floats.Sum(own)+stresses), timingWeight)
	}
	return math.Log(p)
}
