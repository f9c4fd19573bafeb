package classifier

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/signal/feature"
)

const (
	nucleusPoints  = 6
	loudnessPoints = 8
	spectrumPoints = 4
	cepstra        = 12 // from c1
	// nucleusRange is how far below its syllable's peak a frame of the nucleus may lie, in dB.
	nucleusRange = 12
)

// details is what only the network hears of a syllable.
type details struct {
	// The nucleus is the loud voiced frames, whose log F0 the consonants disturb least.
	nucleus       [nucleusPoints]float64
	nucleusLength [1]float64 // ln seconds
	// These run through the whole syllable.
	loudness [loudnessPoints]float64           // dB above the mean of the utterance's peaks
	spectrum [cepstra * spectrumPoints]float64 // by mel-cepstral coefficient, and then time
}

// measureNucleus takes a syllable's frames: their tracked and their interpolated log F0, and their energy.
func (d *details) measureNucleus(tracked []float32, logF0, energy []float64, frameSeconds float64) {
	var loud []float64
	peak := floats.MaxIdx(energy)
	for t, v := range tracked {
		if v != feature.Unvoiced && energy[t] > energy[peak]-nucleusRange {
			loud = append(loud, logF0[t])
		}
	}
	if loud == nil {
		loud = logF0[peak : peak+1]
	}
	segmentMeans(d.nucleus[:], len(loud), func(t int) float64 { return loud[t] })
	d.nucleusLength[0] = math.Log(float64(len(loud)) * frameSeconds)
}

// measureSpectrum takes a syllable's frames too.
func (d *details) measureSpectrum(energy []float64, melCepstra []float32) {
	frames := len(energy)
	segmentMeans(d.loudness[:], frames, func(t int) float64 { return energy[t] })
	width := len(melCepstra) / frames
	for j := range min(cepstra, width-1) {
		segmentMeans(d.spectrum[j*spectrumPoints:][:spectrumPoints], frames, func(t int) float64 {
			return float64(melCepstra[t*width+1+j])
		})
	}
}

// segmentMeans fills means with those of equal segments of n values. A segment has at least one.
func segmentMeans(means []float64, n int, value func(int) float64) {
	for k := range means {
		from := k * n / len(means)
		to := max((k+1)*n/len(means), from+1)
		sum := 0.0
		for t := from; t < to; t++ {
			sum += value(t)
		}
		means[k] = sum / float64(to-from)
	}
}
