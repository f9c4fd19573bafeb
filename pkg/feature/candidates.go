package feature

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/kernel/spectral"
)

const (
	lowestF0, highestF0 = 50, 700 // Hz

	perFrame     = spectral.PeakCount
	pitchScale   = 8192 // steps of a stored pitch in a unit of ln F0
	strengthUnit = 255
)

var P = struct {
	Window, Low, High, Delay, Rank, Weak, Periodic                      float64
	Lag, Jump, Octave, Switch, Rise, Bias, Quiet, Knee, Peak, Loud, Cap float64
}{10, 0.25, 12, 0, 0.05, 0.25, 0.7,
	0.2, 3, 0.4, 0.6, 0.05, 0.0, 0.03, 20, 1, 0, 2}

// candidates holds the peaks of each frame's normalised cross-correlation.
type candidates struct {
	period    float64  // seconds between frames
	pitches   []uint16 // perFrame each: pitchScale · ln F0
	strengths []uint8  // perFrame each: strengthUnit · correlation, or 0 from the first empty place on
	quietness []uint8  // half decibels below the utterance's loud voiced frames, plus headroom
}

const headroom = 24

type pitchTables struct {
	framing
	rate              int
	window, firstLag  int       // samples
	shortBox, longBox int       // samples to each side
	preferences       []float32 // by lag; they keep multiples of a short period from crowding it out
}

func newPitchTables(config Config) *pitchTables {
	samples := func(ms float64) int { return int(math.Round(ms * float64(config.SampleRate) / 1000)) }
	t := &pitchTables{
		rate: config.SampleRate, window: samples(P.Window), firstLag: (config.SampleRate/highestF0 - 1) &^ 1,
		shortBox: samples(P.Low / 2), longBox: samples(P.High / 2),
	}
	for lag := t.firstLag; lag < config.SampleRate/lowestF0+2 || len(t.preferences)%spectral.LagBlock != 0; lag++ {
		t.preferences = append(t.preferences, float32(1-P.Rank*math.Log2(float64(lag)/float64(t.firstLag))))
	}
	length := t.firstLag + len(t.preferences) + t.window + 1
	t.framing = newFraming(config.FrameShift, length/2-samples(P.Delay), slices.Repeat([]float32{1}, length), length, func(n int) int { return n })
	return t
}

// pitchFinder holds the scratch memory for one batch.
type pitchFinder struct {
	*pitchTables
	framer             framer
	norms, correlation []spectral.Row
	filtered           []float32
}

func newPitchFinder(t *pitchTables) *pitchFinder {
	return &pitchFinder{pitchTables: t, framer: t.newFramer(), norms: spectral.NewRows(t.length), correlation: spectral.NewRows(len(t.preferences))}
}

func (f *pitchFinder) analyze(samples []float32, frames int) candidates {
	c := candidates{period: float64(f.shift) / float64(f.rate), pitches: make([]uint16, frames*perFrame), strengths: make([]uint8, frames*perFrame)}
	amplitudes := make([]float32, frames)
	f.framer.each(f.bandPass(samples), frames, func(batch []spectral.Row, first, count int) {
		// The two windows of every lag lie evenly about the frame's centre.
		early := len(f.correlation) / 2
		spectral.InverseNorms(f.norms, batch, f.window)
		spectral.Correlate(f.correlation, batch, f.norms, early, early+f.firstLag, f.window)
		var peaks spectral.Peaks
		peaks.Find(f.correlation, f.preferences)
		for lane := range count {
			t := first + lane
			amplitudes[t] = 1 / f.norms[early+f.firstLag/2][lane]
			for rank := range perFrame {
				position, score := peaks.At(rank, lane)
				if score < float32(P.Weak) {
					break
				}
				c.pitches[t*perFrame+rank] = uint16(pitchScale*math.Log(float64(f.rate)/float64(position+float32(f.firstLag))) + 0.5)
				c.strengths[t*perFrame+rank] = uint8(strengthUnit*min(score/f.preferences[int(position+0.5)], 1) + 0.5)
			}
		}
	})
	c.setQuietness(amplitudes)
	return c
}

// bandPass subtracts a long moving average from a short one, which removes
// offset, rumble and hiss with no delay.
func (f *pitchFinder) bandPass(x []float32) []float32 {
	f.filtered = slices.Grow(f.filtered[:0], len(x))[:len(x)]
	at := func(n int) float64 { return float64(x[min(max(n, 0), len(x)-1)]) }
	if len(x) == 0 {
		return nil
	}
	var short, long float64
	for n := -f.shortBox - 1; n < f.shortBox; n++ {
		short += at(n)
	}
	for n := -f.longBox - 1; n < f.longBox; n++ {
		long += at(n)
	}
	a, b := 1/float64(2*f.shortBox+1), 1/float64(2*f.longBox+1)
	for n := range x {
		short += at(n+f.shortBox) - at(n-f.shortBox-1)
		long += at(n+f.longBox) - at(n-f.longBox-1)
		f.filtered[n] = float32(a*short - b*long)
	}
	return f.filtered
}

// setQuietness measures each frame against the level of the periodic frames,
// weighted by amplitude, so that neither gain, clicks nor long pauses matter.
func (c *candidates) setQuietness(amplitudes []float32) {
	var sum, total float64
	levels := make([]float64, len(amplitudes))
	for t, amplitude := range amplitudes {
		levels[t] = 20 / math.Ln10 * math.Log(float64(amplitude))
		weight := float64(amplitude)
		if float64(c.strengths[t*perFrame]) < P.Periodic*strengthUnit {
			weight *= 1e-3
		}
		sum, total = sum+weight*levels[t], total+weight
	}
	c.quietness = make([]uint8, len(levels))
	for t, level := range levels {
		c.quietness[t] = uint8(min(max(2*(sum/total-level)+headroom+0.5, 0), math.MaxUint8))
	}
}
