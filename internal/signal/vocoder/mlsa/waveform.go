// Package mlsa is the vocoder of HTS: pulses and noise through a mel log spectrum approximation filter.
package mlsa

import (
	"math"

	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

const (
	fullScale    = math.MaxInt16 - 1 // so that no sample looks clipped
	nearUnstable = 2 * fullScale     // the filter may be failing
	unstable     = 64 * fullScale    // it has failed
	maxSections  = 4
)

// Vocoder implements vocoder.Vocoder.
type Vocoder struct{}

// Name implements vocoder.Vocoder.
func (Vocoder) Name() string { return "mlsa" }

// Waveform implements vocoder.Vocoder.
// The speech has the level that the features give, unless that
// would clip: then all of it is scaled down. A frame whose spectrum no filter
// can follow is silent. The same features give the same samples.
func (Vocoder) Waveform(config feature.Config, static feature.Parameters) audio.Clip {
	cepstra, logF0 := static[feature.MGC], static[feature.LF0]
	var aperiodicity []float32
	if config.Bands > 0 {
		aperiodicity = static[feature.BAP]
	}
	source := excite(config, logF0, aperiodicity)

	// The filter fails on a spectrum of too wide a range, as when a band is empty.
	// Since exp w = (exp w/n)ⁿ, several milder filters then take its place.
	samples, peak := make([]float32, len(source)), float32(unstable)
	for sections := 1; sections <= maxSections && !(peak < nearUnstable); sections *= 2 {
		copy(samples, source)
		peak = shape(config, samples, cepstra, sections)
	}
	if peak := peakOf(samples); peak > fullScale {
		for n, x := range samples {
			samples[n] = x / peak * fullScale
		}
	}
	return audio.Clip{Rate: config.SampleRate, Samples: samples}
}

// shape filters samples in place, and returns their peak. It silences frames in
// which the filter runs away, and counts them in the peak.
func shape(config feature.Config, samples, cepstra []float32, sections int) (peak float32) {
	width, frames := config.Order+1, len(samples)/config.FrameShift
	for range sections {
		filter := newFilter(config.Order, config.Alpha, 1/float64(sections))
		for t := range frames {
			frame, next := samples[t*config.FrameShift:][:config.FrameShift], min(t+1, frames-1)
			filter.apply(frame, cepstra[t*width:][:width], cepstra[next*width:][:width])
			loudest := peakOf(frame)
			peak = max(peak, loudest)
			if !(loudest < unstable) {
				clear(frame)
				filter.reset()
			}
		}
	}
	return peak
}

// peakOf returns the greatest magnitude, or NaN if there is one.
func peakOf(samples []float32) (peak float32) {
	for _, x := range samples {
		peak = max(peak, x, -x)
	}
	return peak
}
