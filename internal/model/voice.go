// Package model reads and writes model.tutti: an acoustic model with all that
// is needed to use it. It holds no time stamps, paths or file names, so the
// same training gives the same bytes.
package model

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic/gp"
	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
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
	"github.com/tutti-speech/tutti/internal/wire"
)

// Voice is a trained model.
type Voice struct {
	Analysis  feature.Config
	Questions *question.Set
	Model     *hsmm.Model // clustered, with the streams that Streams gives
	// Language is nil unless the voice was trained from transcripts.
	Language *language.Language
	// Preferred gives the pronunciation that a word had most often in training,
	// where that is not its first.
	Preferred map[string]int
	Tones     tone.System
	// Tonal is nil unless the voice has tonal features. Questions then ends with theirs.
	Tonal *tonal.Means
	// Stress is nil unless the voice has learned one. Without Regression, Questions
	// then ends with those about its codewords.
	Stress *stress.Model
	// Regression, unless nil, speaks in place of Model, which only aligns.
	Regression *gp.Model
	// Classifier, which judges tones, is nil unless the labels mark tones and syllables.
	Classifier *classifier.Model
	// Recogniser hears phones, and Counts, which needs a Language, makes words of
	// them. Synthesis uses neither, and they may be nil.
	Recogniser *phones.Model
	Counts     *decode.Counts
	// GlobalVariance is nil, or has an entry for each stream.
	GlobalVariance []GlobalVariance
	// LogGain, 0 or less, is added to c0 when the voice speaks. It leaves room
	// for engines that do not scale their output, and is no part of the model.
	LogGain float32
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

// GlobalVariance is a Gaussian over utterances, of how much each static value of
// a stream varies within one. Both slices are empty for a stream without it.
type GlobalVariance struct{ Mean, Variance []float32 }

// Validate reports whether the voice's parts fit together.
func (v *Voice) Validate() error {
	m := v.Model
	if !m.Estimated() || slices.ContainsFunc(m.Banks, func(b hsmm.Bank) bool { return b.Tree == nil }) {
		return errors.New("the model is not trained and clustered")
	}
	if m.Questions != v.Questions.Len() || m.Questions < codeword.FieldsOf(v.Codewords()).Len() || !slices.Equal(m.Streams, v.Analysis.Streams()) {
		return errors.New("the model was trained with other questions or another analysis")
	}
	if v.GlobalVariance != nil && !slices.EqualFunc(v.GlobalVariance, m.Streams, GlobalVariance.suits) {
		return errors.New("the global variance does not suit the model's streams")
	}
	if !v.decoderFits() {
		return errors.New("the recogniser is not trained, or was with another analysis or language")
	}
	return v.validateBackend()
}

func (g GlobalVariance) suits(stream feature.Stream) bool {
	unusable := func(x float32) bool { return !(0 < x && x <= math.MaxFloat32) }
	return len(g.Mean) == len(g.Variance) && (len(g.Mean) == 0 || len(g.Mean) == stream.Dim) &&
		!slices.ContainsFunc(slices.Concat(g.Mean, g.Variance), unusable)
}

var format = wire.Format{Name: "model", Magic: "TUTTImod", Version: 1}

// File is the name of a model in the folder that training writes.
const File = "model.tutti"

const maxFileBytes = 1 << 30

// Encode returns the content of a model.tutti file. It ends with the SHA-256 of
// the rest, since it lives outside the store, where nothing else would check it.
func (v *Voice) Encode() []byte {
	questions, model := v.Questions.Encode(), v.Model.Encode()
	w := format.NewWriter(len(questions) + len(model) + 128)
	for _, n := range []int{v.Analysis.SampleRate, v.Analysis.FrameShift, v.Analysis.FrameLength, v.Analysis.Order, v.Analysis.Bands} {
		w.Int(n)
	}
	w.Float(v.Analysis.Alpha)
	w.Float(float64(v.LogGain))
	wire.PutSlice(w, questions)
	wire.PutSlice(w, model)
	w.Int(len(v.GlobalVariance))
	for _, g := range v.GlobalVariance {
		wire.PutSlice(w, g.Mean)
		wire.PutSlice(w, g.Variance)
	}
	v.writeLanguage(w)
	v.writeCodewords(w)
	v.writeBackend(w)
	v.writeDecoder(w)
	sum := sha256.Sum256(w.Bytes())
	return append(w.Bytes(), sum[:]...)
}

// Decode reads what Encode wrote. The voice shares data's memory.
func Decode(data []byte) (*Voice, error) {
	body := data[:max(0, len(data)-sha256.Size)]
	r, sum := format.NewReader(body), sha256.Sum256(body)
	r.Check(bytes.Equal(sum[:], data[len(body):]), "its checksum is wrong; copy or train it again")
	number := func() int { return r.IntIn(0, math.MaxInt32) }
	v := &Voice{Analysis: feature.Config{SampleRate: number(), FrameShift: number(), FrameLength: number(), Order: number(), Bands: number(), Alpha: r.Float()}}
	v.LogGain = float32(r.Float())
	r.Check(-100 < v.LogGain && v.LogGain <= 0, "its gain is out of range")
	questions, model := wire.Slice[byte](r), wire.Slice[byte](r)
	for range r.Count(16) {
		v.GlobalVariance = append(v.GlobalVariance, GlobalVariance{wire.Slice[float32](r), wire.Slice[float32](r)})
	}
	v.readLanguage(r)
	v.readCodewords(r)
	v.readBackend(r)
	v.readDecoder(r)
	err := r.Close()
	if err == nil {
		err = v.Analysis.Validate()
	}
	if err == nil {
		v.Questions, err = question.Decode(questions)
	}
	if err == nil {
		v.Model, err = hsmm.DecodeModel(model)
	}
	if err != nil {
		return nil, err
	}
	if err := v.Validate(); err != nil {
		return nil, fmt.Errorf("damaged model: its parts do not fit together: %w", err)
	}
	return v, nil
}

// Load reads a model.tutti file.
func Load(path string) (*Voice, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxFileBytes))
	if err != nil {
		return nil, err
	}
	v, err := Decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return v, nil
}
