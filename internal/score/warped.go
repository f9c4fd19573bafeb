package score

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/signal/feature"
)

// loudRange is how far below a recording's loud level a frame counts as speech: 30 dB, in units of c0.
const loudRange = 30 * math.Ln10 / 20

// Warped is the additive statistics of synthetic speech that is warped onto recordings. A
// natural frame counts once, shared among the synthetic frames that it is matched with.
type Warped struct {
	Frames       int     `json:"frames"`
	Voiced       float64 `json:"voiced"` // in both
	WrongVoice   float64 `json:"wrong_voice"`
	Distortion   float64 `json:"distortion"`
	LogF0Squares float64 `json:"log_f0_squares"`
}

// Accumulate counts the loud frames of a recording, and adds them to the speaker's offset.
// It needs no phone boundaries.
func (w *Warped) Accumulate(natural, made feature.Parameters, offset *Offset) {
	frames := len(natural[feature.LF0])
	dim := len(natural[feature.MGC]) / frames
	energies := feature.LogGains(natural, frames)
	quiet := slices.Sorted(slices.Values(energies))[frames*95/100] - loudRange
	for t, matched := range warp(natural[feature.MGC], made[feature.MGC], dim, maxWarpCells) {
		if energies[t] <= quiet {
			continue
		}
		var pairs Sums
		for j := matched.first; j < matched.end; j++ {
			pairs.addFrame(natural, made, t, j, dim)
			offset.addFrame(natural, made, t, j, dim, 1/float64(matched.end-matched.first))
		}
		n := float64(pairs.Frames)
		w.add(Warped{
			Frames: 1, Voiced: float64(pairs.Voiced) / n, WrongVoice: float64(pairs.WrongVoice) / n,
			Distortion: pairs.Distortion / n, LogF0Squares: pairs.LogF0Squares / n,
		})
	}
}

func (w *Warped) add(other Warped) {
	w.Frames += other.Frames
	w.Voiced += other.Voiced
	w.WrongVoice += other.WrongVoice
	w.Distortion += other.Distortion
	w.LogF0Squares += other.LogF0Squares
}
