package synth

import (
	"math"

	"github.com/tutti-speech/tutti/pkg/audio"
	"github.com/tutti-speech/tutti/pkg/feature"
)

const (
	fullScale = math.MaxInt16 - 1 // so that no sample looks clipped
	runaway   = 64 * fullScale    // only an unstable filter is this loud
)

// Waveform returns the synthetic speech of static features, which are those of
// voice.Streams(config). It has the level that the features give, unless that
// would clip: then all of it is scaled down. A frame whose spectrum makes the
// filter unstable is silent. The same features give the same samples.
func Waveform(config feature.Config, static [][]float32) audio.Clip {
	cepstra, logF0 := static[0], static[1]
	var aperiodicity []float32
	if config.Bands > 0 {
		aperiodicity = static[2]
	}
	samples := excite(config, logF0, aperiodicity)

	width, filter := config.Order+1, newMLSA(config.Order, config.Alpha)
	var peak float32
	for t := range logF0 {
		frame, next := samples[t*config.FrameShift:][:config.FrameShift], min(t+1, len(logF0)-1)
		filter.filter(frame, cepstra[t*width:][:width], cepstra[next*width:][:width])
		if loudest := peakOf(frame); loudest < runaway {
			peak = max(peak, loudest)
		} else {
			clear(frame)
			filter.reset()
		}
	}
	if peak > fullScale {
		for n, x := range samples {
			samples[n] = x / peak * fullScale
		}
	}
	return audio.Clip{Rate: config.SampleRate, Samples: samples}
}

// peakOf returns the greatest magnitude, or NaN if there is one.
func peakOf(samples []float32) (peak float32) {
	for _, x := range samples {
		peak = max(peak, x, -x)
	}
	return peak
}
