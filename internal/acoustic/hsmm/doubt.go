package hsmm

import (
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/label"
)

// What a true alignment does not have, in frames.
const (
	silenceInPhones = 100 // in one stretch
	speechInPause   = 70
	squeezedPhones  = 6 // in a row, each within a frame of the least length
)

// Doubt says why an alignment cannot be trusted, or returns "". It asks no model, since
// one that has lost its way finds its own alignments likely.
func Doubt(u *acoustic.Utterance, a Alignment, frameSeconds float64) string {
	seconds := func(frames int) float64 { return float64(frames) * frameSeconds }
	if !slices.ContainsFunc(u.Static[feature.LF0], func(lf0 float32) bool { return lf0 != feature.Unvoiced }) {
		return "no frame is voiced"
	}
	silences := feature.Silences(u.Static, u.Frames)
	inPhones := make([]int, len(silences))
	start, squeezed, squeezedFrom := 0, 0, 0
	for i, end := range a.PhoneEnds() {
		isPause, speech := label.IsPause(u.Tokens[i].Phone), end-start
		for k, silence := range silences {
			shared := max(min(end, silence.End)-max(start, silence.Start), 0)
			speech -= shared
			if !isPause {
				inPhones[k] += shared
			}
			if inPhones[k] >= silenceInPhones {
				return fmt.Sprintf("phones lie in the silence from %.1f s to %.1f s",
					seconds(silence.Start), seconds(silence.End))
			}
		}
		if isPause && silences != nil && speech >= speechInPause {
			return fmt.Sprintf("the pause from %.1f s to %.1f s holds %.1f s of speech",
				seconds(start), seconds(end), seconds(speech))
		}
		squeezed++
		if end-start > States+1 {
			squeezed, squeezedFrom = 0, end
		}
		if squeezed == squeezedPhones {
			return fmt.Sprintf("the phones from %.1f s on have too little time", seconds(squeezedFrom))
		}
		start = end
	}
	return ""
}
