// Package vocoder is where the ways from parameters to samples are registered.
package vocoder

import (
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/signal/vocoder/mlsa"
)

// Vocoder makes synthetic speech of parameters. It is safe for concurrent use.
type Vocoder interface {
	// Name is what a model stores.
	Name() string
	// Waveform takes the streams of the analysis. The same parameters give the same samples.
	Waveform(analysis feature.Config, static feature.Parameters) audio.Clip
}

// All lists the vocoders. New voices get the first.
var All = []Vocoder{mlsa.Vocoder{}}

// Find returns the vocoder with a name, or nil.
func Find(name string) Vocoder {
	for _, vocoder := range All {
		if vocoder.Name() == name {
			return vocoder
		}
	}
	return nil
}
