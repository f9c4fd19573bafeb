package mlsa

import (
	"math"
	"math/rand/v2"

	"github.com/tutti-speech/tutti/internal/kernel/spectral"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

const lowestF0 = 20 // Hz

// excite returns a white signal of unit power: pulses in voiced frames and noise
// in the others. With aperiodicity, voiced frames mix the two band by band.
func excite(config feature.Config, logF0, aperiodicity []float32) []float32 {
	shift, mix := config.FrameShift, newMixer(config)
	// Both signals have a margin for the band filters to reach into.
	reach := len(mix.pulse) / 2
	signal := make([]float32, len(logF0)*shift+len(mix.noise))
	noise := make([]float32, len(signal))
	random := rand.New(rand.NewPCG(1, 1))
	for n := range noise {
		noise[n] = float32(random.NormFloat64())
	}

	phase := 1.0 // in periods; a voiced run starts with a pulse
	for t, pitch := range logF0 {
		start := t * shift
		if !voiced(pitch) {
			for n := start + reach; n < start+reach+shift; n++ {
				signal[n] += noise[n]
			}
			phase = 1
			continue
		}
		if config.Bands > 0 {
			mix.set(aperiodicity[t*config.Bands:][:config.Bands])
			for n := start; n < start+shift; n++ {
				signal[n+reach] += spectral.Dot(mix.noise, noise[n:][:len(mix.noise)])
			}
		}
		frequency, slope := cycles(pitch, config.SampleRate), 0.0
		if t+1 < len(logF0) && voiced(logF0[t+1]) {
			slope = (cycles(logF0[t+1], config.SampleRate) - frequency) / float64(shift)
		}
		for n := start; n < start+shift; n++ {
			if phase >= 1 {
				phase--
				for k, tap := range mix.pulse {
					signal[n+k] += tap * float32(1/math.Sqrt(frequency))
				}
			}
			phase, frequency = phase+frequency, frequency+slope
		}
	}
	return signal[reach:][:len(logF0)*shift]
}

func voiced(logF0 float32) bool { return logF0 > feature.Unvoiced }

// cycles returns F0 in cycles a sample.
func cycles(logF0 float32, rate int) float64 {
	return min(max(math.Exp(float64(logF0)), lowestF0)/float64(rate), 0.5)
}

// mixer holds the filters that shape the pulses and the noise of a voiced frame.
type mixer struct {
	bands        [][]float64
	pulse, noise []float32 // noise is padded for spectral.Dot
}

func newMixer(config feature.Config) *mixer {
	m := &mixer{bands: config.BandFilters(), pulse: []float32{1}}
	if config.Bands > 0 {
		taps := len(m.bands[0])
		m.pulse = make([]float32, taps)
		m.noise = make([]float32, (taps/spectral.DotBlock+1)*spectral.DotBlock)
	}
	return m
}

// set gives noise its share of each band's power, and pulses the rest.
func (m *mixer) set(decibels []float32) {
	clear(m.pulse)
	clear(m.noise)
	for band, taps := range m.bands {
		share := 1.0
		if decibels[band] < 0 {
			share = math.Exp(float64(decibels[band]) * (math.Ln10 / 10))
		}
		pulse, noise := math.Sqrt(1-share), math.Sqrt(share)
		for k, tap := range taps {
			m.pulse[k] += float32(pulse * tap)
			m.noise[k] += float32(noise * tap)
		}
	}
}
