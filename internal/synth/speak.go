// Package synth is the one pipeline that makes synthetic speech:
//
//	text ─▶ labels ─▶ Tokens ─▶ Durations ─▶ Generate ─▶ vocoder ─▶ samples
//
// Speak runs all of it. Scores enter at tokens, and leave before the vocoder.
package synth

import (
	"errors"
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/corpus/shard"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/label"
)

// maxSeconds bounds one utterance.
const maxSeconds = 3600

// Request is something to say: labels or, if there are none, a text.
type Request struct {
	Text   string
	Labels label.Sequence
	// Stress is as for Tokens. By default all of it is predicted.
	Stress [][]float32
	// LabelTimes gives phones the lengths that their labels have. By default times are ignored.
	LabelTimes bool
	Options
}

// Options says how tokens are spoken.
type Options struct {
	// PhoneEnds gives the frame after each phone. By default the voice times them.
	PhoneEnds []int
	// NoGlobalVariance leaves the parameters as smooth as the model makes them.
	// That sounds muffled, and scores better.
	NoGlobalVariance bool
	// PitchOnly allows Generate to leave out all streams but log F0.
	PitchOnly bool
}

// Speech is synthetic speech, with what each step made on the way.
type Speech struct {
	Labels    label.Sequence // with the voice's codewords; from Speak only
	Durations []int
	Static    feature.Parameters
	audio.Clip
}

// Speak says a text or labels. A fault in them is a *textfile.Error without a file's name.
func Speak(v *model.Voice, r Request) (speech Speech, err error) {
	fromText := len(r.Labels.Labels) == 0
	if fromText {
		if r.Labels, err = v.Labels(r.Text); err != nil {
			return speech, err
		}
	}
	tokens, labels, err := Tokens(v, r.Labels, r.Stress)
	if err == nil && !fromText {
		phones := map[string]int{}
		_, err = shard.CheckFit(phones, shard.CountTokens(tokens, phones), v.Model.Phones)
	}
	if err == nil && r.LabelTimes {
		r.PhoneEnds, err = labelEnds(labels.Labels, v.Analysis.FrameSeconds())
	}
	if err != nil {
		return speech, err
	}
	speech, err = SpeakTokens(v, tokens, r.Options)
	speech.Labels = labels
	return speech, err
}

func labelEnds(labels []label.Label, frameSeconds float64) (ends []int, err error) {
	seconds := float64(labels[len(labels)-1].End) * label.Unit
	if seconds < frameSeconds*float64(len(labels)) || seconds > maxSeconds {
		return nil, errors.New("--label-times needs labels with times, in units of 100 ns and of up to an hour")
	}
	for _, l := range labels {
		ends = append(ends, int(math.Round(float64(l.End)*label.Unit/frameSeconds)))
	}
	return ends, nil
}

// SpeakTokens is the rest of Speak.
func SpeakTokens(v *model.Voice, tokens []acoustic.Token, o Options) (Speech, error) {
	durations := Durations(v, tokens, o.PhoneEnds)
	frames := 0
	for _, d := range durations {
		frames += d
	}
	if float64(frames)*v.Analysis.FrameSeconds() > maxSeconds {
		return Speech{}, errors.New("it would last over an hour; split it")
	}
	static := Generate(v, tokens, durations, o)
	return Speech{Durations: durations, Static: static, Clip: v.Vocoder().Waveform(v.Analysis, static)}, nil
}

// Durations returns the frames of each state of each token, within phoneEnds unless that is nil.
func Durations(v *model.Voice, tokens []acoustic.Token, phoneEnds []int) []int {
	if phoneEnds == nil {
		return v.Acoustic().Durations(withStress(v, tokens))
	}
	lengths := slices.Clone(phoneEnds)
	for i := 1; i < len(lengths); i++ {
		lengths[i] -= phoneEnds[i-1]
	}
	return v.Model.FitDurations(tokens, lengths)
}

// Generate returns the parameters of tokens that have these durations.
func Generate(v *model.Voice, tokens []acoustic.Token, durations []int, o Options) feature.Parameters {
	g := acoustic.Generation{PitchOnly: o.PitchOnly}
	if !o.NoGlobalVariance {
		g.Variance = v.GlobalVariance
	}
	static := v.Acoustic().Generate(withStress(v, tokens), durations, g)
	for i := 0; i < len(static[feature.MGC]); i += v.Analysis.Order + 1 {
		static[feature.MGC][i] += v.LogGain
	}
	return static
}
