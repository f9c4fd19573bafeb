package hsmm

import (
	"math"

	"github.com/tutti-speech/tutti/internal/acoustic"
)

// Durations returns the frames of each state of each token: its mean, rounded, and at least 1.
func (m *Model) Durations(tokens []acoustic.Token) []int {
	durations := make([]int, 0, States*len(tokens))
	for _, token := range tokens {
		means, _ := durationDensity(m, token)
		for _, mean := range means {
			durations = append(durations, wholeFrames(mean))
		}
	}
	return durations
}

// FitDurations is Durations for tokens whose lengths are given, as in hts_engine
// -vp. Every state gets a frame, so a phone of fewer than States frames
// runs over, and the phones that follow make up the time if they can.
func (m *Model) FitDurations(tokens []acoustic.Token, phoneFrames []int) []int {
	durations := make([]int, 0, States*len(tokens))
	late := 0
	for i, token := range tokens {
		frames := max(phoneFrames[i]-late, States)
		late += frames - phoneFrames[i]
		mean, variance := durationDensity(m, token)
		fitted := divideFrames(frames, mean, variance)
		durations = append(durations, fitted[:]...)
	}
	return durations
}

// divideFrames divides frames among the states. The likeliest lengths are mean +
// ρ·variance for one ρ. What rounding leaves over goes, a frame at a time, to
// the state that then strays least from ρ.
func divideFrames(frames int, mean, variance [States]float64) (lengths [States]int) {
	var means, variances float64
	for j := range lengths {
		means += mean[j]
		variances += variance[j]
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

func durationDensity(m *Model, token acoustic.Token) (mean, variance [States]float64) {
	bank := &m.Banks[m.DurationBank()]
	at := States * bank.Tree.Leaf(token.Answers)
	for j := range States {
		mean[j], variance[j] = float64(bank.Mean[at+j]), float64(bank.Variance[at+j])
	}
	return mean, variance
}

func wholeFrames(length float64) int { return int(max(length+0.5, 1)) }
