// Package prosody fits models of F0 to speech: Fujisaki's, with tone commands,
// and the structural model of Ni and Hirose.
package prosody

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/signal/feature"
)

// Contour is the pitch of an utterance. Frame i lies at the time i · FrameSeconds.
type Contour struct {
	LogF0        []float32 // ln Hz, or feature.Unvoiced
	FrameSeconds float64
}

// Voiced reports whether a frame's log F0 is neither feature.Unvoiced, infinite nor NaN.
func Voiced(logF0 float32) bool { return logF0 > feature.Unvoiced && logF0 <= math.MaxFloat32 }

// Frames returns the nearest whole number of frames.
func (c Contour) Frames(seconds float64) int { return int(math.Round(seconds / c.FrameSeconds)) }

// sorted returns the voiced values, from the lowest.
func (c Contour) sorted() []float32 {
	values := slices.DeleteFunc(slices.Clone(c.LogF0), func(v float32) bool { return !Voiced(v) })
	slices.Sort(values)
	return values
}

// span is the frames from start to just before end.
type span struct{ start, end int }

func (s span) length() int { return s.end - s.start }

// runs returns the stretches of voiced frames in which no neighbours differ by more than jump.
func (c Contour) runs(jump float64) (runs []span) {
	for t, v := range c.LogF0 {
		switch {
		case !Voiced(v):
		case t > 0 && Voiced(c.LogF0[t-1]) && math.Abs(float64(v-c.LogF0[t-1])) <= jump:
			runs[len(runs)-1].end++
		default:
			runs = append(runs, span{t, t + 1})
		}
	}
	return runs
}

const (
	octaveTolerance = 0.2   // a jump within this of ln 2 is an octave error; a jump below it is ignored
	octaveGap       = 0.025 // seconds; F0 cannot move an octave across so short an unvoiced gap
	maxErrorRun     = 0.1   // seconds; a longer run is as likely to be right as its neighbours
	medianRadius    = 0.01  // seconds on each side
)

// Smoothed returns a copy with octave errors and outliers corrected. The same frames are voiced.
func (c Contour) Smoothed() Contour {
	corrected := Contour{slices.Clone(c.LogF0), c.FrameSeconds}
	for runs := c.runs(octaveTolerance); len(runs) > 0; {
		n := 1
		for n < len(runs) && runs[n].start-runs[n-1].end <= c.Frames(octaveGap) {
			n++
		}
		corrected.correctOctaves(runs[:n])
		runs = runs[n:]
	}
	return corrected.medianFiltered()
}

// medianFiltered returns a copy without outliers.
func (c Contour) medianFiltered() Contour {
	smooth := Contour{slices.Clone(c.LogF0), c.FrameSeconds}
	var window []float32
	for _, run := range c.runs(math.Inf(1)) {
		for t := run.start; t < run.end; t++ {
			reach := min(c.Frames(medianRadius), t-run.start, run.end-1-t) // symmetric, to keep slopes
			window = append(window[:0], c.LogF0[t-reach:t+reach+1]...)
			slices.Sort(window)
			smooth.LogF0[t] = window[reach]
		}
	}
	return smooth
}

// correctOctaves moves the short ones among nearly adjacent runs into the commonest octave.
func (c Contour) correctOctaves(runs []span) {
	octaves := make([]int, len(runs))
	frames := map[int]int{}
	commonest := 0
	for i, run := range runs {
		if i > 0 {
			octaves[i] = octaves[i-1]
			jump := float64(c.LogF0[run.start] - c.LogF0[runs[i-1].end-1])
			if math.Abs(math.Abs(jump)-math.Ln2) < octaveTolerance {
				octaves[i] += int(math.Copysign(1, jump))
			} else if math.Abs(jump) > octaveTolerance {
				octaves[i] = commonest // a jump of another size says nothing of octaves
			}
		}
		frames[octaves[i]] += run.length()
		if frames[octaves[i]] > frames[commonest] {
			commonest = octaves[i]
		}
	}
	for i, run := range runs {
		if run.length() > c.Frames(maxErrorRun) {
			continue
		}
		for t := run.start; t < run.end; t++ {
			c.LogF0[t] -= float32(octaves[i]-commonest) * math.Ln2
		}
	}
}
