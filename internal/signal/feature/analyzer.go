// Package feature turns recordings into mel-cepstra, log F0 and, if asked, band
// aperiodicity.
//
// Audio is analysed once. An Analysis keeps several F0 candidates a frame, and
// the track is chosen later, when the histograms of all a speaker's utterances
// have given that speaker's range.
package feature

import (
	"sync"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/tutti-speech/tutti/internal/kernel/spectral"
)

const lanes = spectral.Lanes

// Analysis is what one recording gives.
type Analysis struct {
	Frames  int
	Cepstra []float32 // frame by frame, Order+1 each
	// Aperiodicity has Bands values a frame: the share of noise in each band's
	// power, from -40 to 0 dB. Unvoiced frames have 0.
	Aperiodicity []float32

	pitch candidates
	track []float32 // replaces pitch if the user gave log F0
}

// Analyzer analyses recordings. It owns scratch memory, so each goroutine needs its own.
type Analyzer struct {
	config   Config
	cepstrum *cepstrumFitter
	pitch    *pitchFinder
	noise    aperiodicityMeter
}

// tables are the constants of a Config, which its analyzers share.
type tables struct {
	cepstrum *cepstrumTables
	pitch    *pitchTables
}

var tablesByConfig sync.Map

// NewAnalyzer returns an Analyzer, or the fault in config.
func NewAnalyzer(config Config) (*Analyzer, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	shared, _ := tablesByConfig.LoadOrStore(config, sync.OnceValue(func() tables {
		return tables{newCepstrumTables(config), newPitchTables(config)}
	}))
	t := shared.(func() tables)()
	noise := aperiodicityMeter{config: config, transforms: map[int]*fourier.CmplxFFT{}}
	return &Analyzer{config, newCepstrumFitter(t.cepstrum), newPitchFinder(t.pitch), noise}, nil
}

// Analyze returns the mel-cepstra and F0 candidates of samples, which are at
// the configured rate and on the 16-bit scale. Frame t is centred on sample
// t·FrameShift, and there is one for each such sample.
func (a *Analyzer) Analyze(samples []float32) *Analysis {
	samples = sanitize(samples)
	frames := a.config.frames(len(samples))
	analysis := &Analysis{
		Frames:  frames,
		Cepstra: a.cepstrum.analyze(samples, frames),
		pitch:   a.pitch.analyze(samples, frames),
	}
	if a.config.Bands > 0 { // the speaker's range is not known yet
		analysis.Aperiodicity = a.noise.analyze(samples, analysis.LogF0(fullRange))
	}
	return analysis
}

// Cepstra returns what Analyze(samples).Cepstra would, and does no work on F0.
func (a *Analyzer) Cepstra(samples []float32) []float32 {
	return a.cepstrum.analyze(sanitize(samples), a.config.frames(len(samples)))
}

// sanitize returns samples, or a copy with zeros for NaN and for values that
// would overflow the analysis.
func sanitize(samples []float32) []float32 {
	const limit = 1 << 24
	var clean []float32
	for i, v := range samples {
		if v*v <= limit*limit {
			continue
		}
		if clean == nil {
			clean = append(clean, samples...)
		}
		clean[i] = 0
	}
	if clean == nil {
		return samples
	}
	return clean
}
