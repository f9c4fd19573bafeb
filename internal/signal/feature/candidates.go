package feature

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/kernel/spectral"
)

const (
	minF0, maxF0 = 50, 700 // Hz

	// Times in seconds.
	correlationWindow = 0.00875
	averagingWindow   = 0.012  // of the moving average that is taken from the signal
	lookAhead         = 0.0065 // RAPT's windows lie this far after the frame's centre, so ours do too

	octaveCost        = 0.08 // keeps the multiples of a short period from crowding it out
	minScore          = 0.25 // the lowest score worth storing
	voicedCorrelation = 0.7  // the correlation of a clearly voiced frame

	maxCandidates = spectral.PeakCount
	pitchScale    = 8192 // stored steps in a unit of ln F0
	strengthScale = 255
)

// candidates holds the peaks of each frame's normalised cross-correlation
// (Talkin, "A robust algorithm for pitch tracking", 1995), best first.
type candidates struct {
	period    float64  // seconds between frames
	pitches   []uint16 // maxCandidates each: pitchScale · ln F0
	strengths []uint8  // maxCandidates each: strengthScale · correlation, or 0 for an empty slot
	quietness []uint8  // decibels below the utterance's voiced frames
}

type pitchTables struct {
	framing
	rate             int
	window, firstLag int       // samples
	halfWidth        int       // samples that the moving average takes to each side
	lagWeights       []float32 // a peak's score over its correlation, by lag
}

func newPitchTables(config Config) *pitchTables {
	rate := config.SampleRate
	samples := func(seconds float64) int { return int(math.Round(seconds * float64(rate))) }
	t := &pitchTables{
		rate: rate, window: samples(correlationWindow),
		firstLag: rate/maxF0 - 1, halfWidth: samples(averagingWindow / 2),
	}
	for lag := t.firstLag; lag < rate/minF0+2 || len(t.lagWeights)%spectral.LagBlock != 0; lag++ {
		t.lagWeights = append(t.lagWeights, float32(1-octaveCost*math.Log2(float64(lag)/float64(t.firstLag))))
	}
	length := t.firstLag + len(t.lagWeights) + t.window + 1
	rectangle := slices.Repeat([]float32{1}, length)
	t.framing = newFraming(config.FrameShift, length/2-samples(lookAhead), rectangle, length, func(n int) int { return n })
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
	return &pitchFinder{
		pitchTables: t, framer: t.newFramer(),
		norms: spectral.NewRows(t.length), correlation: spectral.NewRows(len(t.lagWeights)),
	}
}

func (f *pitchFinder) analyze(samples []float32, frames int) candidates {
	c := candidates{
		period:    float64(f.shift) / float64(f.rate),
		pitches:   make([]uint16, frames*maxCandidates),
		strengths: make([]uint8, frames*maxCandidates),
	}
	amplitudes := make([]float32, frames)
	f.framer.each(f.highPass(samples), frames, func(batch []spectral.Row, first, count int) {
		// At every lag the two windows lie evenly about the same moment.
		early := len(f.correlation) / 2
		spectral.InverseNorms(f.norms, batch, f.window)
		spectral.Correlate(f.correlation, batch, f.norms, early, early+f.firstLag, f.window)
		f.keepPeaks(c.pitches[first*maxCandidates:], c.strengths[first*maxCandidates:], count)
		for lane, norm := range f.norms[early+f.firstLag/2][:count] {
			amplitudes[first+lane] = 1 / norm
		}
	})
	c.setQuietness(amplitudes)
	return c
}

// keepPeaks stores the candidates of the first count lanes.
func (f *pitchFinder) keepPeaks(pitches []uint16, strengths []uint8, count int) {
	var peaks spectral.Peaks
	peaks.Find(f.correlation, f.lagWeights)
	var hertz [maxCandidates]spectral.Row
	for rank := range maxCandidates {
		for lane := range lanes {
			position, score := peaks.At(rank, lane)
			hertz[rank][lane] = float32(f.rate) / (position + float32(f.firstLag))
			if lane < count && score >= minScore {
				strengths[lane*maxCandidates+rank] = uint8(strengthScale*min(score/f.lagWeights[int(position+0.5)], 1) + 0.5)
			}
		}
	}
	spectral.Log2(hertz[:], &spectral.Row{})
	for rank := range maxCandidates {
		for lane, octaves := range hertz[rank][:count] {
			pitches[lane*maxCandidates+rank] = uint16(pitchScale*math.Ln2*octaves + 0.5)
		}
	}
}

// highPass subtracts a centred moving average, which removes offset and rumble
// with no delay. The first and last samples are repeated beyond the ends.
func (f *pitchFinder) highPass(x []float32) []float32 {
	if len(x) == 0 {
		return nil
	}
	f.filtered = slices.Grow(f.filtered[:0], len(x))
	filtered, halfWidth, last := f.filtered[:len(x)], f.halfWidth, len(x)-1
	sum, share := 0.0, 1/float64(2*halfWidth+1)
	for n := -halfWidth; n <= halfWidth; n++ {
		sum += float64(x[min(max(n, 0), last)])
	}
	for n, v := range x {
		filtered[n] = v - float32(share*sum)
		sum += float64(x[min(n+halfWidth+1, last)]) - float64(x[max(n-halfWidth, 0)])
	}
	return filtered
}

// setQuietness measures each frame against the mean level of the periodic frames,
// weighted by amplitude, so that neither gain, clicks nor long pauses matter.
func (c *candidates) setQuietness(amplitudes []float32) {
	var sum, total float64
	levels := make([]float64, len(amplitudes))
	for t, amplitude := range amplitudes {
		weight := float64(amplitude)
		levels[t] = 20 * math.Log10(weight)
		if float32(c.strengths[t*maxCandidates]) < voicedCorrelation*strengthScale {
			weight /= 1000
		}
		sum += weight * levels[t]
		total += weight
	}
	c.quietness = make([]uint8, len(levels))
	for t, level := range levels {
		c.quietness[t] = uint8(min(max(sum/total-level+0.5, 0), math.MaxUint8))
	}
}
