package feature

import "math"

// PitchRange bounds the search for a speaker's F0, in Hz.
type PitchRange struct {
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}

var fullRange = PitchRange{minF0, maxF0}

const (
	binsPerOctave = 12
	pitchBins     = 46 // from minF0 to maxF0

	// In semitones.
	rangeMargin = 7
	rangeStep   = 4
)

// PitchHistogram counts voiced frames by semitones above 50 Hz. The zero value is empty.
type PitchHistogram [pitchBins]int64

// PitchHistogram counts the frames of a track over the widest range.
func (a *Analysis) PitchHistogram() PitchHistogram {
	var h PitchHistogram
	for _, pitch := range a.LogF0(fullRange) {
		if pitch != Unvoiced {
			bin := int((float64(pitch) - math.Log(minF0)) * (binsPerOctave / math.Ln2))
			h[min(max(bin, 0), pitchBins-1)]++
		}
	}
	return h
}

// Add adds the counts of other to h.
func (h *PitchHistogram) Add(other PitchHistogram) {
	for bin, count := range other {
		h[bin] += count
	}
}

// Range returns the range of the speaker whose frames h counts, or 60 to 500 Hz if
// it counts none. The bounds lie a fixed interval beyond the quartiles, which
// octave errors hardly move, and are rounded outwards to a third of an octave.
func (h PitchHistogram) Range() PitchRange {
	if h == (PitchHistogram{}) {
		return PitchRange{60, 500}
	}
	low := math.Floor((h.quantile(0.25)-rangeMargin)/rangeStep) * rangeStep
	high := math.Ceil((h.quantile(0.75)+rangeMargin)/rangeStep) * rangeStep
	hertz := func(bin float64) float64 {
		return math.Round(min(max(minF0*math.Exp2(bin/binsPerOctave), minF0), maxF0))
	}
	return PitchRange{hertz(low), hertz(high)}
}

// quantile returns the position, in bins, below which that share of the frames lie.
func (h PitchHistogram) quantile(share float64) float64 {
	var total int64
	for _, count := range h {
		total += count
	}
	rest := share * float64(total)
	for bin, count := range h {
		if rest < float64(count) {
			return float64(bin) + rest/float64(count)
		}
		rest -= float64(count)
	}
	return pitchBins
}
