// Package synth makes synthetic speech from a voice and labels, in four steps:
// Tokens answers the trees' questions, Durations times the states, Generate
// finds the likeliest features, and Waveform turns those into sound.
package synth

import (
	"math"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/model"
)

// Durations returns the frames of each state of each token. An HSMM gives each
// state its mean, rounded, and at least 1.
func Durations(v *model.Voice, tokens []acoustic.Token) []int {
	if v.Regression != nil {
		return FitDurations(v.Model, tokens, v.Regression.Durations(withStress(v, tokens)))
	}
	durations := make([]int, 0, hsmm.States*len(tokens))
	for _, token := range tokens {
		means, _ := durationDensity(v.Model, token)
		for _, mean := range means {
			durations = append(durations, wholeFrames(mean))
		}
	}
	return durations
}

// FitDurations is Durations for tokens whose lengths are given, as in hts_engine
// -vp. Every state gets a frame, so a phone of fewer than hsmm.States frames
// runs over, and the phones that follow make up the time if they can.
func FitDurations(m *hsmm.Model, tokens []acoustic.Token, phoneFrames []int) []int {
	durations := make([]int, 0, hsmm.States*len(tokens))
	late := 0
	for i, token := range tokens {
		frames := max(phoneFrames[i]-late, hsmm.States)
		late += frames - phoneFrames[i]
		mean, variance := durationDensity(m, token)
		fitted := share(frames, mean, variance)
		durations = append(durations, fitted[:]...)
	}
	return durations
}

// share divides frames among the states. The likeliest lengths are mean +
// ρ·variance for one ρ. What rounding leaves over goes, a frame at a time, to
// the state that then strays least from ρ.
func share(frames int, mean, variance [hsmm.States]float64) (lengths [hsmm.States]int) {
	var means, variances float64
	for j := range lengths {
		means, variances = means+mean[j], variances+variance[j]
	}
	rho := (float64(frames) - means) / variances
	for j := range lengths {
		lengths[j] = wholeFrames(mean[j] + rho*variance[j])
		frames -= lengths[j]
	}
	for frames != 0 {
		change, best, least := max(-1, min(frames, 1)), -1, 0.0
		for j, length := range lengths {
			stray := math.Abs(rho - (float64(length+change)-mean[j])/variance[j])
			if length+change > 0 && (best < 0 || stray < least) {
				best, least = j, stray
			}
		}
		lengths[best] += change
		frames -= change
	}
	return lengths
}

func durationDensity(m *hsmm.Model, token acoustic.Token) (mean, variance [hsmm.States]float64) {
	bank := &m.Banks[m.DurationBank()]
	at := hsmm.States * bank.Tree.Leaf(token.Answers)
	for j := range hsmm.States {
		mean[j], variance[j] = float64(bank.Mean[at+j]), float64(bank.Variance[at+j])
	}
	return mean, variance
}

func wholeFrames(length float64) int { return int(max(length+0.5, 1)) }
