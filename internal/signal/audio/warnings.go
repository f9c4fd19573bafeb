package audio

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

const (
	// Dither moves a sample by up to this much, from its lowest to its highest.
	ditherRange = 2

	lowPeak       = fullScale / 100 // -40 dB
	silentSeconds = 2

	// A recording is clipped if this share of its samples, in that many runs of
	// that length, lie at its highest or its lowest value.
	clippedShare, clippedRuns, clippedRun = 0.001, 5, 3

	blockSamples = 128
)

var errNoSignal = errors.New("the recording holds no signal, only silence; " +
	"check the microphone and the export, and record it again")

// extremes is the lowest and the highest of some samples.
type extremes struct{ low, high float32 }

func (s extremes) flat() bool { return s.high-s.low <= ditherRange }

// levels summarises a channel, so that most samples are read only once.
type levels struct {
	extremes
	blocks []extremes // of blockSamples each
}

func measure(samples []float32) levels {
	l := levels{extremes{samples[0], samples[0]}, make([]extremes, 0, len(samples)/blockSamples+1)}
	for part := range slices.Chunk(samples, blockSamples) {
		low, high := int32(math.MaxInt32), int32(math.MinInt32)
		for _, v := range part { // integers compare without branches
			n := sortableBits(int32(math.Float32bits(v)))
			low, high = min(low, n), max(high, n)
		}
		s := extremes{math.Float32frombits(uint32(sortableBits(low))), math.Float32frombits(uint32(sortableBits(high)))}
		l.blocks = append(l.blocks, s)
		l.extremes = extremes{min(l.low, s.low), max(l.high, s.high)}
	}
	return l
}

// sortableBits maps the bits of floats to integers in the same order, and back.
func sortableBits(bits int32) int32 { return bits ^ bits>>31&math.MaxInt32 }

// clipping counts the runs at either extreme, and their samples.
func (l levels) clipping(samples []float32) (runs, clipped int) {
	low, high := l.low+ditherRange, l.high-ditherRange
	length := 0
	// In quiet speech, rounding alone flattens the peaks.
	if low > -lowPeak {
		low = float32(math.Inf(-1))
	}
	if high < lowPeak {
		high = float32(math.Inf(1))
	}
	for i, s := range l.blocks {
		if low < s.low && s.high < high {
			length = 0
			continue
		}
		for _, v := range samples[i*blockSamples : min((i+1)*blockSamples, len(samples))] {
			length++
			switch {
			case low < v && v < high:
				length = 0
			case length == clippedRun:
				runs++
				clipped += length
			case length > clippedRun:
				clipped++
			}
		}
	}
	return runs, clipped
}

// silence returns the longest stretch of samples that do not move.
func (l levels) silence() (start, length int) {
	run := 0
	for i, s := range l.blocks {
		run++
		if s.low != s.high {
			run = 0
		} else if run*blockSamples > length {
			start, length = (i+1-run)*blockSamples, run*blockSamples
		}
	}
	return start, length
}

// warnings returns the warnings of the first channel that has any.
func (s sound) warnings() (warnings []string, err error) {
	for _, samples := range s.channels {
		l := measure(samples)
		if l.flat() {
			return nil, errNoSignal
		}
		runs, clipped := l.clipping(samples)
		if runs >= clippedRuns && float64(clipped) >= clippedShare*float64(len(samples)) {
			warnings = append(warnings, fmt.Sprintf("it is clipped: %.1f%% of its samples lie flat at its peak of %.1f dBFS; "+
				"record it again with less gain, or leave it out",
				100*float64(clipped)/float64(len(samples)), decibels(max(l.high, -l.low))))
		}
		if peak := (l.high - l.low) / 2; peak < lowPeak {
			warnings = append(warnings, fmt.Sprintf("it is very quiet, with a peak of %.0f dBFS; "+
				"check that it holds speech, and record it with more gain", decibels(peak)))
		}
		if start, length := l.silence(); length >= silentSeconds*s.rate {
			warnings = append(warnings, fmt.Sprintf("it has %.1f s of digital silence from %.1f s; "+
				"check that no speech was lost there, and trim it",
				float64(length)/float64(s.rate), float64(start)/float64(s.rate)))
		}
		if len(warnings) > 0 {
			break
		}
	}
	return warnings, nil
}

// decibels rounds to a tenth. Adding 0 keeps -0 out of messages.
func decibels(amplitude float32) float64 {
	return math.Round(200*math.Log10(float64(amplitude)/fullScale))/10 + 0
}
