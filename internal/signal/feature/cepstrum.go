package feature

import (
	"math"

	"github.com/tutti-speech/tutti/internal/kernel/spectral"
)

// The mel-cepstrum c models a periodogram P as |H|² = exp(2 Σ c_m cos mβ(ω)),
// where β is the warped frequency. It minimises the mean over ω of R + ln |H|²,
// with R = P/|H|² (Fukada, Tokuda, Kobayashi and Imai, 1992). That is convex, and
// with r_m the mean of R cos mβ and a_m the mean of cos mβ, Newton's step solves
//
//	Σ_j (r_|i-j| + r_i+j) δ_j = r_i - a_i
//
// The best gain has a closed form, c_0 += ½ ln r_0, and is taken before each step.
const (
	periodogramFloor  = 1e-8
	quantisationNoise = 1.0 / 12 // the power of rounding to 16 bits
	minSignalHz       = 250      // Hz; below this lies the leakage of a constant offset

	bandHalfWidth = 0.75 // of the first guess's triangles, in units of their spacing

	maxIterations      = 40
	decrementTolerance = 1e-3 // a Newton decrement below this makes the step the last
	criterionTolerance = 1e-4 // a rise in the criterion below this means nothing
)

type cepstrumTables struct {
	framing
	width, bins, bands int
	fft                *spectral.FFT
	means              []float32 // a

	smooth  *spectral.Matrix // P to its means in bands of β, and then its mean above minSignalHz
	start   *spectral.Matrix // log2 of those bands to a first c
	inverse *spectral.Matrix // c to -log2 |H|² in each bin, and then the mean of ln |H|²
	moments *spectral.Matrix // R to r
}

func newCepstrumTables(config Config) *cepstrumTables {
	// The FFT holds a frame, and samples the fastest cosine where β is steepest.
	size, steepest := 4, (1+config.Alpha)/(1-config.Alpha)
	for size < config.FrameLength || float64(size) < 4*float64(config.Order+1)*steepest {
		size *= 2
	}
	t := &cepstrumTables{width: config.Order + 1, bins: size/2 + 1, bands: 2*config.Order + 1, fft: spectral.NewFFT(size)}
	t.framing = newFraming(config.FrameShift, config.FrameLength/2, blackman(config.FrameLength), size, t.fft.Place)

	beta, share := make([]float64, t.bins), make([]float64, t.bins)
	for k := range beta {
		omega := 2 * math.Pi * float64(k) / float64(size)
		beta[k] = omega + 2*math.Atan2(config.Alpha*math.Sin(omega), 1-config.Alpha*math.Cos(omega))
		share[k] = 2 / float64(size)
	}
	share[0], share[t.bins-1] = share[0]/2, share[0]/2
	mean := func(m int) float64 { return math.Pow(-config.Alpha, float64(m)) }
	for m := range t.width {
		t.means = append(t.means, float32(mean(m)))
	}
	t.inverse = spectral.NewMatrix(t.bins+1, t.width, func(k, m int) float64 {
		if k == t.bins {
			return 2 * mean(m)
		}
		return -2 * math.Log2E * math.Cos(float64(m)*beta[k])
	})
	t.moments = spectral.NewMatrix(2*t.width-1, t.bins, func(m, k int) float64 {
		return share[k] * math.Cos(float64(m)*beta[k])
	})
	t.designFirstGuess(beta, minSignalHz*size/config.SampleRate)
	return t
}

// designFirstGuess prepares the first guess: the cosine transform of the log of a
// smoothed periodogram. Smoothing fills the valleys between harmonics, as the
// criterion does, which saves several iterations.
func (t *cepstrumTables) designFirstGuess(beta []float64, minBin int) {
	spacing := math.Pi / float64(t.bands)
	weight := func(band, k int) float64 {
		if band == t.bands {
			return float64(min(k/minBin, 1))
		}
		return max(0, 1-math.Abs(beta[k]/spacing-float64(band)-0.5)/bandHalfWidth)
	}
	totals := make([]float64, t.bands+1)
	for band := range totals {
		for k := range beta {
			totals[band] += weight(band, k)
		}
	}
	t.smooth = spectral.NewMatrix(t.bands+1, t.bins, func(band, k int) float64 { return weight(band, k) / totals[band] })
	t.start = spectral.NewMatrix(t.width, t.bands, func(m, band int) float64 {
		return math.Ln2 / float64(t.bands) * math.Cos(float64(m)*(float64(band)+0.5)*spacing) / float64(2-min(m, 1))
	})
}

// blackman returns the window with unit energy.
func blackman(length int) []float32 {
	shape := func(n int) float64 {
		angle := 2 * math.Pi * float64(n) / float64(length-1)
		return 0.42 - 0.5*math.Cos(angle) + 0.08*math.Cos(2*angle)
	}
	energy, window := 0.0, make([]float32, length)
	for n := range window {
		energy += shape(n) * shape(n)
	}
	for n := range window {
		window[n] = float32(shape(n) / math.Sqrt(energy))
	}
	return window
}

// cepstrumFitter holds the scratch memory for one batch.
type cepstrumFitter struct {
	*cepstrumTables
	framer framer
	solver *spectral.Solver

	power, smoothed, ratio, r []spectral.Row
	c, step, lastStep         []spectral.Row
}

func newCepstrumFitter(t *cepstrumTables) *cepstrumFitter {
	return &cepstrumFitter{
		cepstrumTables: t,
		framer:         t.newFramer(),
		solver:         spectral.NewSolver(t.means),
		power:          spectral.NewRows(t.bins),
		smoothed:       spectral.NewRows(t.smooth.Height()),
		ratio:          spectral.NewRows(t.inverse.Height()),
		r:              spectral.NewRows(t.moments.Height() + spectral.SolvePadding),
		c:              spectral.NewRows(t.start.Height()),
		step:           spectral.NewRows(t.width),
		lastStep:       spectral.NewRows(t.width),
	}
}

func (f *cepstrumFitter) analyze(samples []float32, frames int) []float32 {
	cepstra := make([]float32, frames*f.width)
	f.framer.each(samples, frames, func(batch []spectral.Row, first, count int) {
		f.fft.Power(f.power, batch)
		f.initialize()
		f.minimise(count)
		for lane := range count {
			frame := cepstra[(first+lane)*f.width:][:f.width]
			for m := range frame {
				frame[m] = f.c[m][lane]
			}
		}
	})
	return cepstra
}

// initialize sets c to a first guess, and takes log2 of the floored periodogram. A
// frame quieter than 16-bit rounding noise is topped up to it, so digital
// silence lies just below real silence instead of 70 dB below.
func (f *cepstrumFitter) initialize() {
	f.smooth.Multiply(f.smoothed, f.power)
	var floor spectral.Row
	for lane, power := range &f.smoothed[f.bands] {
		floor[lane] = max(periodogramFloor, quantisationNoise-power)
	}
	spectral.Log2(f.power, &floor)
	spectral.Log2(f.smoothed[:f.bands], &floor)
	f.start.Multiply(f.c, f.smoothed[:f.bands])
}

// minimise runs Newton's method on the first count lanes. Each lane halves its
// own bad steps and stops by itself, so a frame's result does not depend on its batch.
func (f *cepstrumFitter) minimise(count int) {
	var best, stepSize spectral.Row // the lowest criterion so far, and the share of lastStep taken from there
	var done [lanes]bool
	c := f.c[:f.width]
	for iteration, active := 0, count; active > 0 && iteration < maxIterations; iteration++ {
		f.inverse.Multiply(f.ratio, c)
		spectral.Exp2Sum(f.ratio[:f.bins], f.power)
		f.moments.Multiply(f.r[:f.moments.Height()], f.ratio[:f.bins])
		var decrement, scale spectral.Row
		f.solver.Solve(f.step, f.r, &decrement)
		spectral.Log2(f.r[:1], &spectral.Row{})
		final := iteration == maxIterations-1 // lanes still going end at their best point
		for lane := range count {
			if done[lane] {
				continue
			}
			logGain := math.Ln2 * f.r[0][lane]
			criterion := logGain + f.ratio[f.bins][lane]
			if iteration > 0 && criterion > best[lane]+criterionTolerance {
				for m := range f.step {
					f.step[m][lane] = f.lastStep[m][lane]
				}
				if !final {
					stepSize[lane] /= 2
				}
				scale[lane] = -stepSize[lane]
				continue
			}
			c[0][lane] += logGain / 2
			if !final {
				best[lane], stepSize[lane], scale[lane] = criterion, 1, 1
			}
			if decrement[lane] < decrementTolerance {
				done[lane] = true
				active--
			}
		}
		spectral.AddScaled(c, f.step, &scale)
		f.step, f.lastStep = f.lastStep, f.step
	}
}
