// Package tonal measures the phrase-intonation and tone-geometrical features of
// Chomphan (2009), turns them into codewords, and predicts those from means.
package tonal

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/wire"
)

// The features. The first two are those of phrase intonation.
const (
	base      = iota // ln Fb of the utterance
	phrase           // Ap of the phrase
	initial          // ln F0 where the syllable's voice starts
	duration         // in seconds
	slope            // of the line through its ln F0, per second
	amplitude        // At: the mean over the time of its commands
	features
)

// Values is a syllable's features, with NaN for those that could not be measured.
type Values [features]float32

const (
	initialFrames = 3
	minVoiced     = 4 // frames, for a slope
	maxSlope      = 4 // a steeper slope is a fault of the F0 track
)

// Measure returns the values of each syllable. The commands are tone.System.Commands.
func Measure(c prosody.Contour, syllables []prosody.Syllable, commands []string) []Values {
	model := prosody.FitFujisaki(c, syllables, commands)
	logF0 := c.Smoothed().LogF0
	areas := make([]float64, len(syllables))
	spans := make([]float64, len(syllables))
	for _, command := range model.Tones {
		areas[command.Syllable] += command.Amplitude * (command.Offset - command.Onset)
		spans[command.Syllable] += command.Offset - command.Onset
	}
	all := make([]Values, len(syllables))
	nan := float32(math.NaN())
	for i, s := range syllables {
		v := Values{nan, nan, nan, float32(float64(s.End-s.Start) * c.FrameSeconds), nan, nan}
		for _, command := range model.Phrases {
			if command.Phrase == s.Phrase {
				v[base] = float32(model.LogBase)
				v[phrase] = float32(command.Amplitude)
			}
		}
		var times, pitches []float64
		for t := s.Start; t < min(s.End, len(logF0)); t++ {
			if logF0[t] != feature.Unvoiced {
				times = append(times, float64(t)*c.FrameSeconds)
				pitches = append(pitches, float64(logF0[t]))
			}
		}
		if len(times) >= minVoiced {
			_, rise := stat.LinearRegression(times, pitches, nil, false)
			v[initial] = float32(stat.Mean(pitches[:initialFrames], nil))
			v[slope] = float32(min(max(rise, -maxSlope), maxSlope))
			v[amplitude] = float32(areas[i] / max(spans[i], c.FrameSeconds))
		}
		all[i] = v
	}
	return all
}

var valuesFormat = wire.Format{Name: "list of tonal features", Magic: "TUTTIton", Version: 1}

// EncodeValues returns the stored form of some utterances' values.
func EncodeValues(utterances [][]Values) []byte {
	w := valuesFormat.NewWriter(0)
	w.Int(len(utterances))
	for _, syllables := range utterances {
		parts := make([][]float32, len(syllables))
		for i := range syllables {
			parts[i] = syllables[i][:]
		}
		wire.PutSlice(w, parts...)
	}
	return w.Bytes()
}

// DecodeValues reads what EncodeValues wrote.
func DecodeValues(data []byte) ([][]Values, error) {
	r := valuesFormat.NewReader(data)
	utterances := make([][]Values, r.Count(8))
	for i := range utterances {
		flat := wire.Slice[float32](r)
		for ; len(flat) >= features; flat = flat[features:] {
			utterances[i] = append(utterances[i], Values(flat))
		}
		r.Check(len(flat) == 0, "a syllable lacks some features")
	}
	return utterances, r.Close()
}
