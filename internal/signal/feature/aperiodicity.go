package feature

import (
	"math"
	"math/bits"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"
)

const (
	aperiodicityPeriods = 3    // under each Hann window
	minAperiodicity     = 1e-4 // -40 dB
)

// aperiodicityMeter compares the signal with itself one period later. If X and
// Y are the spectra under two windows a period apart, then in each band
//
//	aperiodicity = 1 - |Σ X*·Y| / √(Σ|X|² · Σ|Y|²)
//
// which is the share of noise in the band's power. The modulus ignores the
// phase that a small error in F0 adds.
type aperiodicityMeter struct {
	config     Config
	transforms map[int]*fourier.CmplxFFT // by size
	buffer     []complex128
}

func (m *aperiodicityMeter) analyze(samples, logF0 []float32) []float32 {
	c := m.config
	decibels := make([]float32, len(logF0)*c.Bands)
	for t, pitch := range logF0 {
		if pitch != Unvoiced {
			centre := t*c.FrameShift + int(lookAhead*float64(c.SampleRate)) // the moment that F0 describes
			m.measure(decibels[t*c.Bands:][:c.Bands], samples, centre, float64(c.SampleRate)/math.Exp(float64(pitch)))
		}
	}
	return decibels
}

func (m *aperiodicityMeter) measure(decibels, samples []float32, centre int, period float64) {
	lag := int(period + 0.5)
	z := m.transform(samples, centre, lag)
	size := len(z)
	// The phase turns from bin to bin to make up the fraction of the period.
	phase := complex(1, 0)
	turn := cmplx.Rect(1, 2*math.Pi*(period-float64(lag))/float64(size))
	k := 1
	for band := range decibels {
		var cross complex128
		var early, late float64
		for edge := m.config.upperEdge(band) * float64(size); float64(k) < edge; k++ {
			mirror := cmplx.Conj(z[size-k])
			x, y := z[k]+mirror, z[k]-mirror // 2X and 2iY
			phase *= turn
			cross += cmplx.Conj(x) * y * phase
			early += real(x)*real(x) + imag(x)*imag(x)
			late += real(y)*real(y) + imag(y)*imag(y)
		}
		if early*late > 0 {
			decibels[band] = float32(10 * math.Log10(max(1-cmplx.Abs(cross)/math.Sqrt(early*late), minAperiodicity)))
		}
	}
}

// transform returns X + iY, for windows that lie lag apart around centre. It
// takes differences of samples, so that strong low harmonics do not leak into weak bands.
func (m *aperiodicityMeter) transform(samples []float32, centre, lag int) []complex128 {
	length := aperiodicityPeriods * lag
	size := 1 << bits.Len(uint(length-1))
	if m.transforms[size] == nil {
		m.transforms[size] = fourier.NewCmplxFFT(size)
	}
	slope := func(n int) float64 {
		if n < 1 || n >= len(samples) {
			return 0
		}
		return float64(samples[n] - samples[n-1])
	}
	m.buffer = append(m.buffer[:0], make([]complex128, size)...)
	phase := complex(1, 0)
	turn := cmplx.Rect(1, 2*math.Pi/float64(length))
	for i := range length {
		n := centre - (length+lag)/2 + i
		hann := 1 - real(phase)
		m.buffer[i] = complex(hann*slope(n), hann*slope(n+lag))
		phase *= turn
	}
	return m.transforms[size].Coefficients(m.buffer, m.buffer)
}
