package gp

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

// maxVarianceScale keeps a short or level utterance from being stretched to the variety of a whole sentence.
const maxVarianceScale = 1.6

// scaleTo raises towards a variance that of every stride-th value, over the frames of speech that have one.
func scaleTo(variance float64, values []float32, stride int, speech []bool) {
	var places []int
	var counted []float64
	for t, spoken := range speech {
		if spoken && values[t*stride] != feature.Unvoiced {
			places = append(places, t*stride)
			counted = append(counted, float64(values[t*stride]))
		}
	}
	centre, spread := stat.PopMeanVariance(counted, nil)
	if !(acoustic.FlatShare*variance < spread && spread < variance) {
		return
	}
	scale := min(math.Sqrt(variance/spread), maxVarianceScale)
	for i, place := range places {
		values[place] = float32(centre + scale*(counted[i]-centre))
	}
}
