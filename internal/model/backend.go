package model

import (
	"errors"

	"github.com/tutti-speech/tutti/internal/acoustic/gp"
	"github.com/tutti-speech/tutti/internal/prosody/codeword"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/wire"
)

func (v *Voice) validateBackend() error {
	if v.Stress != nil && (v.Tonal != nil || v.Stress.Tones() != len(v.Tones.Names) || v.Stress.Plain() != v.Questions.Len()-codeword.FieldsOf(v.Codewords()).Len()) {
		return errors.New("the stress was learned with other tones or questions")
	}
	if v.Regression == nil {
		return nil
	}
	return v.Regression.Validate(v.Model.Streams)
}

// putOptional writes nothing but a length of 0 for a part that is nil.
func putOptional[T any](w *wire.Writer, part *T, encode func(*T) []byte) {
	var data []byte
	if part != nil {
		data = encode(part)
	}
	wire.PutSlice(w, data)
}

func readOptional[T any](r *wire.Reader, name string, decode func([]byte) (*T, error)) *T {
	data := wire.Slice[byte](r)
	if len(data) == 0 {
		return nil
	}
	part, err := decode(data)
	if err != nil {
		r.Check(false, "its "+name+" cannot be read: "+err.Error())
		return nil
	}
	return part
}

func (v *Voice) writeBackend(w *wire.Writer) {
	putOptional(w, v.Stress, (*stress.Model).Encode)
	if w.Bool(v.Regression != nil); v.Regression != nil {
		wire.PutSlice(w, v.Regression.Script.Encode())
		for _, process := range v.Regression.Processes {
			wire.PutSlice(w, process.Encode())
		}
	}
}

func (v *Voice) readBackend(r *wire.Reader) {
	if v.Stress = readOptional(r, "stress", stress.Decode); !r.Bool() {
		return
	}
	v.Regression = &gp.Model{Script: readOptional(r, "script", gp.DecodeScript)}
	for target := range v.Regression.Processes {
		v.Regression.Processes[target] = readOptional(r, "Gaussian process", gp.DecodeProcess)
		r.Check(v.Regression.Script != nil && v.Regression.Processes[target] != nil, "a Gaussian process is missing")
	}
}
