// Package voice reads and writes model.tutti: an acoustic model with all that
// is needed to use it. It holds no time stamps, paths or file names, so the
// same training gives the same bytes.
package voice

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/tutti-speech/tutti/internal/wire"
	"github.com/tutti-speech/tutti/pkg/feature"
	"github.com/tutti-speech/tutti/pkg/hsmm"
	"github.com/tutti-speech/tutti/pkg/question"
)

// Voice is a trained model.
type Voice struct {
	Analysis  feature.Config
	Questions *question.Set
	Model     *hsmm.Model // clustered, with the streams that Streams gives
}

// Streams returns the streams of a voice with the given analysis: the
// mel-cepstrum, then log F0.
func Streams(analysis feature.Config) []hsmm.Stream {
	return []hsmm.Stream{{Name: "mgc", Dim: analysis.Order + 1}, {Name: "lf0", Dim: 1, MultiSpace: true}}
}

var format = wire.Format{Name: "model", Magic: "TUTTImod", Version: 1}

const maxFileBytes = 1 << 30

// Encode returns the content of a model.tutti file. It ends with the SHA-256 of
// the rest, since it lives outside the store, where nothing else would check it.
func (v *Voice) Encode() []byte {
	questions, model := v.Questions.Encode(), v.Model.Encode()
	w := format.NewWriter(len(questions) + len(model) + 128)
	for _, n := range []int{v.Analysis.SampleRate, v.Analysis.FrameShift, v.Analysis.FrameLength, v.Analysis.Order} {
		w.Int(n)
	}
	w.Float(v.Analysis.Alpha)
	wire.PutSlice(w, questions)
	wire.PutSlice(w, model)
	sum := sha256.Sum256(w.Bytes())
	return append(w.Bytes(), sum[:]...)
}

// Decode reads what Encode wrote. The voice shares data's memory.
func Decode(data []byte) (*Voice, error) {
	body := data[:max(0, len(data)-sha256.Size)]
	r, sum := format.NewReader(body), sha256.Sum256(body)
	r.Check(bytes.Equal(sum[:], data[len(body):]), "its checksum is wrong; copy or train it again")
	number := func() int { return r.IntIn(0, math.MaxInt32) }
	v := &Voice{Analysis: feature.Config{SampleRate: number(), FrameShift: number(), FrameLength: number(), Order: number(), Alpha: r.Float()}}
	questions, model := wire.Slice[byte](r), wire.Slice[byte](r)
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
	m := v.Model
	r.Check(m.Estimated() && m.Banks[0].Tree != nil && m.Questions == v.Questions.Len() && slices.Equal(m.Streams, Streams(v.Analysis)), "its parts do not fit together")
	return v, r.Close()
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
