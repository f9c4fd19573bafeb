// Package gp synthesises by Gaussian process regression. A process predicts each
// frame from its position in the phones, syllables, words and phrases around it,
// and from their contexts.
//
// A Script lists the training phones, and a Collector takes Examples at points of
// it. Learn finds their Prior. A Problem accumulates Sums over blocks of examples;
// those add, and their estimate lets each block be weighed. The weights make a Process.
package gp

import (
	"errors"
	"math"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

// Model is a process for each target, and the script that they were trained on.
type Model struct {
	Script    *Script
	Processes [Targets]*Process
}

// Validate reports whether the parts belong together, and predict these streams.
func (m *Model) Validate(streams []feature.Stream) error {
	sizes := [Targets]int{Pitch: 1, Durations: 1}
	for _, stream := range streams { // voicing stands in for log F0
		sizes[Spectrum] += stream.Dim
	}
	for target, p := range m.Processes {
		if p.target != Target(target) || p.size() != sizes[target] || !p.fits(m.Script) || !p.prior.fits(m.Script) {
			return errors.New("the Gaussian processes were trained on another script or analysis")
		}
	}
	return nil
}

func (m *Model) scriptOf(tokens []acoustic.Token, lengths []int) *Script {
	s, ends, end := &Script{openers: m.Script.openers, words: m.Script.words}, make([]int, len(tokens)), 0
	for i, length := range lengths {
		end += length
		ends[i] = end
	}
	s.Add(tokens, ends)
	return s
}

// Durations returns the frames of each token.
func (m *Model) Durations(tokens []acoustic.Token) []int {
	lengths := make([]int, len(tokens))
	p := m.Processes[Durations].predictor(m.Script, m.scriptOf(tokens, lengths))
	for i := range lengths {
		mean := p.mean(int32(i), points{[]int32{int32(i)}, []float32{0.5}}).Data[0]
		lengths[i] = int(clamp(math.Round(math.Exp(mean)), 1, maxPhoneFrames))
	}
	return lengths
}

// Generate returns each stream's static values, frame by frame, for tokens that
// have the given frames, one or more each. Unvoiced frames have feature.Unvoiced.
func (m *Model) Generate(streams []feature.Stream, tokens []acoustic.Token, lengths []int) [][]float32 {
	s := m.scriptOf(tokens, lengths)
	spectrum := m.Processes[Spectrum].predictor(m.Script, s).frames()
	pitch := m.Processes[Pitch].predictor(m.Script, s).frames()
	static := make([][]float32, len(streams))
	for t := range spectrum.Rows {
		row := spectrum.Row(t)
		for k, stream := range streams {
			switch {
			case !stream.MultiSpace:
				for _, value := range row[:stream.Dim] {
					static[k] = append(static[k], float32(value))
				}
				row = row[stream.Dim:]
			case row[len(row)-1] > 0.5:
				static[k] = append(static[k], float32(pitch.Row(t)[0]))
			default:
				static[k] = append(static[k], feature.Unvoiced)
			}
		}
	}
	return static
}
