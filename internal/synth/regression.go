package synth

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/label"
)

func fromProcesses(v *model.Voice, tokens []acoustic.Token, durations []int, global []model.GlobalVariance) [][]float32 {
	lengths := make([]int, len(tokens))
	var speech []bool
	for j, length := range durations {
		lengths[j/hsmm.States] += length
		for range length {
			speech = append(speech, !label.IsPause(tokens[j/hsmm.States].Phone))
		}
	}
	static := v.Regression.Generate(v.Model.Streams, withStress(v, tokens), lengths)
	for s, stream := range v.Model.Streams {
		for d, variance := range global[s].Mean {
			scaleTo(float64(variance), static[s][d:], stream.Dim, speech)
		}
	}
	return static
}

// mostScale keeps a short or level utterance from being stretched to the variety of a whole sentence.
const mostScale = 1.6

// scaleTo raises towards a variance that of every stride-th value, over the frames of speech that have one.
func scaleTo(variance float64, values []float32, stride int, speech []bool) {
	var places []int
	var counted []float64
	for t, spoken := range speech {
		if spoken && values[t*stride] != feature.Unvoiced {
			places, counted = append(places, t*stride), append(counted, float64(values[t*stride]))
		}
	}
	centre, spread := stat.PopMeanVariance(counted, nil)
	if !(flat*variance < spread && spread < variance) {
		return
	}
	scale := min(math.Sqrt(variance/spread), mostScale)
	for i, place := range places {
		values[place] = float32(centre + scale*(counted[i]-centre))
	}
}
