package classifier

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
)

// Speaker is the additive statistics by which one speaker's speech is normalised.
type Speaker struct {
	LogF0   numeric.Moments          `json:"log_f0"`
	ERB     numeric.Moments          `json:"erb"`
	Cues    [cues]numeric.Moments    `json:"cues"`
	Cepstra [cepstra]numeric.Moments `json:"cepstra"`
	// Shift is added to log F0 first.
	Shift float64 `json:"shift,omitempty"`
}

// zScore floors the variance, so that a nearly constant cue is not amplified.
func zScore(m numeric.Moments, x float64) float64 {
	const minVariance = 0.0025
	return (x - m.Mean()) / m.Deviation(minVariance)
}

// erbRate is the scale of Hermes and van Gestel (1991).
func erbRate(logF0 float64) float64 { return 16.7 * math.Log10(1+math.Exp(logF0)/165.4) }

// Accumulate counts the syllables that have a voice.
func (s *Speaker) Accumulate(u Utterance) {
	for _, m := range u.syllables {
		if m.cues[cueVoicing] == 0 {
			continue
		}
		for _, logF0 := range m.logF0 {
			s.LogF0.Accumulate(logF0)
			s.ERB.Accumulate(erbRate(logF0))
		}
		for j, cue := range m.cues {
			s.Cues[j].Accumulate(cue)
		}
		for k, x := range m.spectrum {
			s.Cepstra[k/spectrumPoints].Accumulate(x)
		}
	}
}

// Add adds other to s.
func (s *Speaker) Add(other Speaker) {
	s.LogF0.Add(other.LogF0)
	s.ERB.Add(other.ERB)
	for j := range s.Cues {
		s.Cues[j].Add(other.Cues[j])
	}
	for j := range s.Cepstra {
		s.Cepstra[j].Add(other.Cepstra[j])
	}
}

// WithRangeOf returns the normalisation for synthetic speech: about its own mean
// pitch, but in units of a natural speaker's range. Its own range would stretch
// flattened tones back to full size.
func (s Speaker) WithRangeOf(natural Speaker) Speaker {
	natural.Shift = natural.LogF0.Mean() - s.LogF0.Mean()
	return natural
}

// terms is the number of cosine terms by which pitch profiles are matched.
const terms = 6

// normalised is a syllable in z-scores, with declination removed.
type normalised struct {
	*measured
	profile     [points]float64
	pitch       [terms]float64
	z           [cues]float64
	stress      int
	first, last bool    // in its phrase
	decay       float64 // of the declination
	declination float64 // that was removed
}

// The degrees of stress.
const (
	unstressed = iota
	stressed
	stresses
)

// stressThreshold is the z-score of the voiced length from which a syllable is stressed.
const stressThreshold = -0.5

// pitch returns the z-score of a log F0. An utterance with no voice has 0 for both.
func (s *Speaker) pitch(logF0 float64) float64 {
	if logF0 == 0 {
		return 0
	}
	return zScore(s.ERB, erbRate(logF0+s.Shift))
}

func (s *Speaker) normalise(u Utterance) []normalised {
	all := make([]normalised, len(u.syllables))
	for i := range all {
		n, m := &all[i], &u.syllables[i]
		n.measured = m
		n.first = i == 0 || u.syllables[i-1].phrase != m.phrase
		n.last = i+1 == len(all) || u.syllables[i+1].phrase != m.phrase
		for k, logF0 := range m.logF0 {
			n.profile[k] = s.pitch(logF0)
		}
		for j, cue := range m.cues {
			n.z[j] = zScore(s.Cues[j], cue)
		}
		if n.z[cueVoicedLength] > stressThreshold {
			n.stress = stressed
		}
	}
	removeDeclination(all)
	for i := range all {
		cosineTerms(all[i].pitch[:], all[i].profile)
	}
	return all
}

const (
	declinationSeconds = 1.5
	// The penalties, in syllables, keep a short utterance's tones from being taken for its intonation.
	levelPenalty, fallPenalty = 2.0, 1.0
)

// removeDeclination fits level + fall·(exp(-t/τ) - ½) to the syllables' means by ridge
// regression, and subtracts it.
func removeDeclination(all []normalised) {
	n, sumGG := levelPenalty, fallPenalty
	var sumG, sumY, sumGY float64
	for i := range all {
		s := &all[i]
		s.decay = math.Exp(-max(s.voiced[onset]-all[0].voiced[onset], 0) / declinationSeconds)
		g, mean := s.decay-0.5, floats.Sum(s.profile[:])/points
		n++
		sumG += g
		sumGG += g * g
		sumY += mean
		sumGY += g * mean
	}
	fall := (n*sumGY - sumG*sumY) / (n*sumGG - sumG*sumG)
	level := (sumY - fall*sumG) / n
	for i := range all {
		s := &all[i]
		s.declination = level + fall*(s.decay-0.5)
		floats.AddConst(-s.declination, s.profile[:])
	}
}
