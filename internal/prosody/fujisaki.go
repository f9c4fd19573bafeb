package prosody

import "math"

// Fujisaki is a contour as the response to commands, with times in seconds:
//
//	ln F0(t) = ln Fb + Σ Ap·Gp(t-T0) + Σ At·(Gt(t-T1) - Gt(t-T2))
type Fujisaki struct {
	LogBase float64         `json:"log_base"` // ln Fb
	Phrases []PhraseCommand `json:"phrases"`
	Tones   []ToneCommand   `json:"tones"`
}

// PhraseCommand is an impulse, which starts a phrase's rise and slow fall.
type PhraseCommand struct {
	Time      float64 `json:"time_seconds"`
	Amplitude float64 `json:"amplitude"`
	Phrase    int     `json:"phrase"`
}

// ToneCommand is a pulse, which raises or lowers a part of a syllable.
type ToneCommand struct {
	Onset     float64 `json:"onset_seconds"`
	Offset    float64 `json:"offset_seconds"`
	Amplitude float64 `json:"amplitude"`
	Syllable  int     `json:"syllable"`
}

const (
	alpha = 3.0  // per second
	beta  = 20.0 // per second
	gamma = 0.9

	phraseSeconds = 5   // after which Gp is below 2e-5, and is left out
	toneSeconds   = 0.2 // after which Gt is γ
)

// phraseResponse is Gp(t) = α² t exp(-αt), and 0 before the command.
func phraseResponse(t float64) float64 {
	if t <= 0 {
		return 0
	}
	return alpha * alpha * t * math.Exp(-alpha*t)
}

// ToneResponse is Gt(t) = min(1 - (1+βt) exp(-βt), γ), and 0 before the command.
func ToneResponse(t float64) float64 {
	switch {
	case t <= 0:
		return 0
	case t >= toneSeconds:
		return gamma
	}
	return min(1-(1+beta*t)*math.Exp(-beta*t), gamma)
}

// LogF0 returns the model's contour, in which every frame is voiced.
func (f Fujisaki) LogF0(frames int, frameSeconds float64) []float32 {
	sums := make([]float64, frames)
	add := func(from, to float64, response func(t float64) float64) {
		for i := max(int(from/frameSeconds), 0); i < frames && float64(i)*frameSeconds < to; i++ {
			sums[i] += response(float64(i) * frameSeconds)
		}
	}
	for _, p := range f.Phrases {
		add(p.Time, p.Time+phraseSeconds, func(t float64) float64 { return p.Amplitude * phraseResponse(t-p.Time) })
	}
	for _, c := range f.Tones {
		add(c.Onset, c.Offset+toneSeconds, func(t float64) float64 {
			return c.Amplitude * (ToneResponse(t-c.Onset) - ToneResponse(t-c.Offset))
		})
	}
	logF0 := make([]float32, frames)
	for i, sum := range sums {
		logF0[i] = float32(f.LogBase + sum)
	}
	return logF0
}
