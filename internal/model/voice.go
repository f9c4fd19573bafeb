// Package model reads and writes model.tutti: an acoustic model with all that
// is needed to use it. It holds no time stamps, paths or file names, so the
// same training gives the same bytes.
package model

import (
	"errors"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/digest"
	"github.com/tutti-speech/tutti/internal/prosody/classifier"
	"github.com/tutti-speech/tutti/internal/prosody/codeword"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/prosody/tonal"
	"github.com/tutti-speech/tutti/internal/recognise/decode"
	"github.com/tutti-speech/tutti/internal/recognise/phones"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/language"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/text/tone"
)

// Voice is a trained model.
type Voice struct {
	Analysis  feature.Config
	Questions *question.Set
	// Model is the clustered HSMM. It aligns speech, and by default it also speaks; see SetBackend.
	Model *hsmm.Model
	// Language is nil unless the voice was trained from transcripts.
	Language *language.Language
	// Preferred gives the pronunciation that a word had most often in training,
	// where that is not its first.
	Preferred map[string]int
	Tones     tone.System
	// Tonal is nil unless the voice has tonal features. Questions then ends with theirs.
	Tonal *tonal.Means
	// Stress is nil unless the voice has learned one. If the back end sees only
	// questions, Questions then ends with those about its codewords.
	Stress *stress.Model
	// Classifier, which judges tones, is nil unless the labels mark tones and syllables.
	Classifier *classifier.Model
	// Recogniser hears phones, and Counts, which needs a Language, makes words of
	// them. Synthesis uses neither, and they may be nil.
	Recogniser *phones.Model
	Counts     *decode.Counts
	// GlobalVariance is nil, or has an entry for each stream.
	GlobalVariance []acoustic.GlobalVariance
	// LogGain, 0 or less, is added to c0 when the voice speaks. It leaves room
	// for engines that do not scale their output, and is no part of the model.
	LogGain float32
	// AdaptedFrom is the Hash of the voice that this one was adapted from, or nil.
	AdaptedFrom *digest.Hash

	file     digest.Hash // of the bytes that it was read from
	backend  string      // empty for the default, as is vocoder
	parts    [][]byte
	acoustic acoustic.Model
	vocoder  string
}

// Speaking returns the model with LogGain folded in.
func (v *Voice) Speaking() *hsmm.Model {
	m := v.Model.Clone()
	for _, bank := range m.Banks[:hsmm.States] {
		for i := 0; i < len(bank.Mean); i += bank.Size() {
			bank.Mean[i] += v.LogGain
		}
	}
	return m
}

// Validate reports whether the voice's parts fit together.
func (v *Voice) Validate() error {
	m := v.Model
	plain := v.Questions.Len() - codeword.FieldsOf(v.Codewords()).Len()
	tones := len(v.Tones.Names)
	switch {
	case !m.Clustered():
		return errors.New("the model is not trained and clustered")
	case m.Questions != v.Questions.Len() || plain < 0 || !slices.Equal(m.Streams, v.Analysis.Streams()):
		return errors.New("the model was trained with other questions or another analysis")
	case v.GlobalVariance != nil && !slices.EqualFunc(v.GlobalVariance, m.Streams, acoustic.GlobalVariance.Suits):
		return errors.New("the global variance does not suit the model's streams")
	case !(-100 < v.LogGain && v.LogGain <= 0):
		return errors.New("the gain is out of range")
	case v.Tones.Tonal() && v.Tones.Validate() != nil:
		return errors.New("the tones are malformed")
	case v.Tonal != nil && v.Tonal.Validate(tones) != nil, v.Classifier != nil && v.Classifier.Tones() != tones:
		return errors.New("the tonal features or the tone classifier have other tones")
	case v.Stress != nil && (v.Tonal != nil || v.Stress.Tones() != tones || v.Stress.Plain() != plain):
		return errors.New("the stress was learned with other tones or questions")
	case v.Recogniser != nil && (!v.Recogniser.Estimated() || !v.Recogniser.Suits(v.Analysis)),
		v.Counts != nil && (v.Recogniser == nil || v.Language == nil):
		return errors.New("the recogniser is not trained, or was with another analysis or language")
	}
	return nil
}
