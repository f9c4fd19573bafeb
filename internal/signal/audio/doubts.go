package audio

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

const (
	// Dither moves a sample by up to this much, from its lowest to its highest.
	ditherSpan = 2

	lowPeak       = fullScale / 100 // -40 dB
	silentSeconds = 2

	// A recording is clipped if this share of its samples, in that many runs of
	// that length, lie at its highest or its lowest value.
	clippedShare, clippedRuns, clippedRun = 0.001, 5, 3

	spanSamples = 128
)

var errNoSignal = errors.New("the recording holds no signal, only silence; check the microphone and the export, and record it again")

// span is the lowest and the highest of some samples.
type span struct{ low, high float32 }

func (s span) flat() bool { return s.high-s.low <= ditherSpan }

// levels sums up a channel in the one pass that most of its samples get.
type levels struct {
	span
	spans []span // of spanSamples each
}

func measure(samples []float32) levels {
	l := levels{span{samples[0], samples[0]}, make([]span, 0, len(samples)/spanSamples+1)}
	for part := range slices.Chunk(samples, spanSamples) {
		low, high := int32(math.MaxInt32), int32(math.MinInt32)
		for _, v := range part { // integers compare without branches
			n := ordered(int32(math.Float32bits(v)))
			low, high = min(low, n), max(high, n)
		}
		s := span{math.Float32frombits(uint32(ordered(low))), math.Float32frombits(uint32(ordered(high)))}
		l.spans, l.span = append(l.spans, s), span{min(l.low, s.low), max(l.high, s.high)}
	}
	return l
}

// ordered maps the bits of floats to integers in the same order, and back.
func ordered(bits int32) int32 { return bits ^ bits>>31&math.MaxInt32 }

// clipping counts the runs at either extreme, and their samples.
func (l levels) clipping(samples []float32) (runs, clipped int) {
	low, high, length := l.low+ditherSpan, l.high-ditherSpan, 0
	// Quiet speech rests on its peaks by rounding alone.
	if low > -lowPeak {
		low = float32(math.Inf(-1))
	}
	if high < lowPeak {
		high = float32(math.Inf(1))
	}
	for i, s := range l.spans {
		if low < s.low && s.high < high {
			length = 0
			continue
		}
		for _, v := range samples[i*spanSamples : min((i+1)*spanSamples, len(samples))] {
			if length++; low < v && v < high {
				length = 0
			} else if length == clippedRun {
				runs, clipped = runs+1, clipped+length
			} else if length > clippedRun {
				clipped++
			}
		}
	}
	return runs, clipped
}

// silence returns the longest stretch of samples that do not move.
func (l levels) silence() (start, length int) {
	run := 0
	for i, s := range l.spans {
		if run++; s.low != s.high {
			run = 0
		} else if run*spanSamples > length {
			start, length = (i+1-run)*spanSamples, run*spanSamples
		}
	}
	return start, length
}

// doubts returns what is amiss in the first channel that has anything amiss.
func (s sound) doubts() (doubts []string, err error) {
	for _, samples := range s.channels {
		l := measure(samples)
		if l.flat() {
			return nil, errNoSignal
		}
		if runs, clipped := l.clipping(samples); runs >= clippedRuns && float64(clipped) >= clippedShare*float64(len(samples)) {
			doubts = append(doubts, fmt.Sprintf("it is clipped: %.1f%% of its samples lie flat at its peak of %.1f dBFS; record it again with less gain, or leave it out",
				100*float64(clipped)/float64(len(samples)), decibels(max(l.high, -l.low))))
		}
		if peak := (l.high - l.low) / 2; peak < lowPeak {
			doubts = append(doubts, fmt.Sprintf("it is very quiet, with a peak of %.0f dBFS; check that it holds speech, and record it with more gain", decibels(peak)))
		}
		if start, length := l.silence(); length >= silentSeconds*s.rate {
			doubts = append(doubts, fmt.Sprintf("it has %.1f s of digital silence from %.1f s; check that no speech was lost there, and trim it",
				float64(length)/float64(s.rate), float64(start)/float64(s.rate)))
		}
		if len(doubts) > 0 {
			break
		}
	}
	return doubts, nil
}

// decibels has no negative zero, which would be printed as one.
func decibels(amplitude float32) float64 {
	return math.Round(200*math.Log10(float64(amplitude)/fullScale))/10 + 0
}
