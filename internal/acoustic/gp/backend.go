package gp

import (
	"errors"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/label"
)

// Backend speaks by Gaussian processes. Its parts are a script, and then a process for each target.
type Backend struct{}

// Traits implements acoustic.Backend.
func (Backend) Traits() acoustic.Traits {
	return acoustic.Traits{Name: "gpr", Method: "Gaussian processes"}
}

// Open implements acoustic.Backend.
func (Backend) Open(aligner acoustic.Aligner, streams []feature.Stream, parts [][]byte) (acoustic.Model, error) {
	if len(parts) != 1+int(Targets) {
		return nil, errors.New("a Gaussian process is missing")
	}
	script, err := DecodeScript(parts[0])
	if err != nil {
		return nil, err
	}
	m := &Model{Script: script}
	for target, part := range parts[1:] {
		if m.Processes[target], err = DecodeProcess(part); err != nil {
			return nil, err
		}
	}
	return generator{m, aligner, streams}, m.Validate(streams)
}

// generator is a Model as an acoustic.Model. The processes know phones, and no states.
type generator struct {
	model   *Model
	aligner acoustic.Aligner
	streams []feature.Stream
}

func (g generator) Durations(tokens []acoustic.Token) []int {
	return g.aligner.FitDurations(tokens, g.model.Durations(tokens))
}

func (g generator) Generate(tokens []acoustic.Token, durations []int, o acoustic.Generation) feature.Parameters {
	lengths := make([]int, len(tokens))
	var speech []bool
	for j, length := range durations {
		lengths[j/acoustic.States] += length
		for range length {
			speech = append(speech, !label.IsPause(tokens[j/acoustic.States].Phone))
		}
	}
	static := g.model.Generate(g.streams, tokens, lengths)
	for s, global := range o.Variance {
		for d, variance := range global.Mean {
			scaleTo(float64(variance), static[s][d:], g.streams[s].Dim, speech)
		}
	}
	return static
}
