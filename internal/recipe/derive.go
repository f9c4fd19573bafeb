package recipe

import (
	"cmp"
	"math"

	"github.com/tutti-speech/tutti/internal/acoustic/adapt"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

const (
	frameSeconds  = 0.005
	windowSeconds = 0.025
)

// usualRates holds the warping and the order for the usual rates.
var usualRates = []struct{ rate, alpha, order float64 }{
	{16000, 0.42, 24}, {22050, 0.45, 30}, {32000, 0.50, 32}, {44100, 0.53, 34}, {48000, 0.55, 34},
}

// Features returns the analysis of a new voice. Between the usual rates it interpolates.
func (r *Recipe) Features() feature.Config {
	rate := float64(r.Analysis.SampleRate)
	c := feature.Config{
		SampleRate:  r.Analysis.SampleRate,
		FrameShift:  int(math.Round(rate * frameSeconds)),
		FrameLength: int(math.Round(rate * windowSeconds)),
	}
	for i := 1; c.Alpha == 0 && i < len(usualRates); i++ {
		if low, high := usualRates[i-1], usualRates[i]; rate <= high.rate {
			share := (rate - low.rate) / (high.rate - low.rate)
			c.Alpha = math.Round(1000*(low.alpha+share*(high.alpha-low.alpha))) / 1000
			c.Order = int(math.Round(low.order + share*(high.order-low.order)))
		}
	}
	c.Order = cmp.Or(r.Analysis.Order, c.Order)
	c.Alpha = cmp.Or(r.Analysis.Alpha, c.Alpha)
	if r.Analysis.Aperiodicity {
		c.Bands = feature.RHVoiceBands(c.SampleRate)
	}
	return c
}

// Raw returns the format of .raw files.
func (r *Recipe) Raw() audio.Raw {
	return audio.Raw{Rate: r.Corpus.RawRate, Encoding: r.Corpus.RawEncoding}
}

// PitchRange applies the settings to the range that was found for a speaker.
func (r *Recipe) PitchRange(found feature.PitchRange) feature.PitchRange {
	if low := r.Analysis.F0Low; low > 0 {
		found = feature.PitchRange{Low: low, High: max(found.High, 2*low)}
	}
	if high := r.Analysis.F0High; high > 0 {
		found.High = high
		if r.Analysis.F0Low == 0 {
			found.Low = min(found.Low, high/2)
		}
	}
	return found
}

// Estimation returns the floors of re-estimation.
func (r *Recipe) Estimation() hsmm.Estimation {
	t := r.Training
	return hsmm.Estimation{VarianceFloor: t.VarianceFloor, WeightFloor: t.WeightFloor, MinPhoneTokens: t.MinPhoneTokens}
}

// Search returns the search of a pass that follows that many others since the
// model last changed much.
func (r *Recipe) Search(since int) hsmm.Search {
	if !r.Pruning.Enabled {
		return hsmm.Search{Exhaustive: true, SkipSilence: r.Training.SkipSilence}
	}
	return hsmm.Search{
		Margin: r.Pruning.Margin, Memory: r.Pruning.Memory, Audit: r.Pruning.Audit,
		Scout: since == 0, ScoutUntimed: since%r.Pruning.ScoutEvery == 0, SkipSilence: r.Training.SkipSilence,
	}
}

func (c ClassData) options() adapt.Options {
	return adapt.Options{Frames: c.Frames, VoicedFrames: c.VoicedFrames, Tokens: c.Tokens}
}

// SATOptions allows a speaker about eight maps a stream, as each costs time in every pass.
func (r *Recipe) SATOptions() adapt.Options {
	o := r.SAT.Class.options()
	o.MinShare = 1.0 / 8
	return o
}

// AdaptOptions returns the transforms that adapt.method asks for.
func (r *Recipe) AdaptOptions() adapt.Options {
	o := r.Adapt.Class.options()
	switch r.Adapt.Method {
	case CSMAPLRMAP, "csmaplr":
		o.Prior = r.Adapt.Prior
	case "mllr":
		o.OfMeans = true
	case "shift":
		o.OfMeans, o.ShiftOnly, o.MinShare = true, true, 1
	}
	return o
}

// MAPPriors returns those of adaptation.
func (r *Recipe) MAPPriors() hsmm.Priors {
	return hsmm.Priors{Gaussians: r.Adapt.MAPPrior, Voicing: r.Adapt.VoicingPrior, Structural: 15}
}

// Style returns the settings that apply to a stream.
func (r *Recipe) Style(stream string) (structure string, toneQuestions bool) {
	c := &r.Clustering
	own := r.streamStyles()[stream]
	structure, toneQuestions = c.Structure, c.ToneQuestions
	if own.Structure != "inherit" {
		structure = own.Structure
	}
	if own.ToneQuestions != "inherit" {
		toneQuestions = own.ToneQuestions == "true"
	}
	return structure, toneQuestions
}

func (r *Recipe) streamStyles() map[string]*StreamStyle {
	c := &r.Clustering
	return map[string]*StreamStyle{"mgc": &c.MGC, "lf0": &c.LF0, "bap": &c.BAP, "duration": &c.Duration}
}

// ClusteringMethod returns Pooled or SharedTree, for a corpus of so many speakers.
func (r *Recipe) ClusteringMethod(speakers int) string {
	switch {
	case r.Clustering.Method != "auto":
		return r.Clustering.Method
	case speakers > 1:
		return SharedTree
	}
	return Pooled
}

// TestSelection returns the conditions of test.select, with those of corpus.select in the place of inherit.
func (r *Recipe) TestSelection() (conditions []string) {
	for _, condition := range r.Test.Select {
		if condition == "inherit" {
			conditions = append(conditions, r.Corpus.Select...)
		} else {
			conditions = append(conditions, condition)
		}
	}
	return conditions
}

// HasStress reports whether stress is learned.
func (r *Recipe) HasStress() bool { return r.Stress != stress.None }

// StressedStreams lists the streams that stress enters, with "duration" for durations.
func (r *Recipe) StressedStreams() []string {
	switch {
	case !r.HasStress():
		return nil
	case r.Latent.Streams == "prosody":
		return []string{"lf0", "duration"}
	}
	return []string{"mgc", "lf0", "bap", "duration"}
}
