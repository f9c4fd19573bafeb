package synth

import (
	"math"

	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

const (
	fullScale   = math.MaxInt16 - 1 // so that no sample looks clipped
	suspect     = 2 * fullScale     // the filter may be failing
	runaway     = 64 * fullScale    // it has failed
	maxSections = 4
)

// Waveform returns the synthetic speech of static features, which are those of
// voice.Streams(config). It has the level that the features give, unless that
// would clip: then all of it is scaled down. A frame whose spectrum no filter
// can follow is silent. The same features give the same samples.
func Waveform(config feature.Config, static [][]float32) audio.Clip {
	cepstra, logF0 := static[feature.MGC], static[feature.LF0]
	var aperiodicity []float32
	if config.Bands > 0 {
		aperiodicity = static[feature.BAP]
	}
	source := excite(config, logF0, aperiodicity)

	// The filter fails on a spectrum of too wide a range, as when a band is empty.
	// Since exp w = (exp w/n)ⁿ, several milder filters then take its place.
	samples, peak := make([]float32, len(source)), float32(runaway)
	for sections := 1; sections <= maxSections && !(peak < suspect); sections *= 2 {
		copy(samples, source)
		peak = shape(config, samples, cepstra, sections)
	}
	if peak = peakOf(samples); peak > fullScale {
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
		filter := newMLSA(config.Order, config.Alpha, 1/float64(sections))
		for t := range frames {
			frame, next := samples[t*config.FrameShift:][:config.FrameShift], min(t+1, frames-1)
			filter.filter(frame, cepstra[t*width:][:width], cepstra[next*width:][:width])
			loudest := peakOf(frame)
			if peak = max(peak, loudest); !(loudest < runaway) {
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
