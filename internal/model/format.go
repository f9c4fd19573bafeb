package model

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/digest"
	"github.com/tutti-speech/tutti/internal/prosody/classifier"
	"github.com/tutti-speech/tutti/internal/prosody/stress"
	"github.com/tutti-speech/tutti/internal/recognise/decode"
	"github.com/tutti-speech/tutti/internal/recognise/phones"
	"github.com/tutti-speech/tutti/internal/signal/vocoder"
	"github.com/tutti-speech/tutti/internal/text/language"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/textfile"
	"github.com/tutti-speech/tutti/internal/wire"
)

// A model.tutti is a list of sections, and then the SHA-256 of all before it, since it lives
// outside the store. A section is a tag, a flag and bytes. A reader skips a section whose tag
// it does not know if the flag marks it as optional, and otherwise asks for an upgrade.
var format = wire.Format{Name: "model", Magic: "TUTTImod", MinVersion: 1, Version: 2}

// File is the name of a model in the folder that training writes.
const File = "model.tutti"

const maxFileBytes = 1 << 30

// partTag is that of each of the back end's parts, which come in their order.
const partTag = "backend part"

type section struct {
	tag      string
	optional bool // the voice speaks the same without it
	data     []byte
}

// field stores one field of a Voice as a section. Encode returns nil if there is nothing to store.
type field struct {
	tag      string
	optional bool
	encode   func() []byte
	decode   func([]byte) error
}

// fields lists what is stored. A new part of a voice takes a line here.
func (v *Voice) fields() []field {
	return []field{
		asJSON("analysis", &v.Analysis),
		asObject("questions", &v.Questions, question.Decode),
		asObject("hsmm", &v.Model, hsmm.DecodeModel),
		asJSON("backend", &v.backend),
		asJSON("vocoder", &v.vocoder),
		asJSON("log gain", &v.LogGain),
		asJSON("global variance", &v.GlobalVariance),
		asObject("language", &v.Language, language.Decode),
		asJSON("preferred pronunciations", &v.Preferred),
		asJSON("tones", &v.Tones),
		asJSON("tonal features", &v.Tonal),
		asObject("stress", &v.Stress, stress.Decode),
		optional(asObject("tone classifier", &v.Classifier, classifier.Decode)),
		optional(asObject("phone recogniser", &v.Recogniser, phones.Decode)),
		optional(asObject("word bigram", &v.Counts, decode.ReadCounts)),
		optional(v.adaptedFromField()),
	}
}

func (v *Voice) adaptedFromField() field {
	f := asJSON("adapted from", &v.AdaptedFrom)
	if v.AdaptedFrom == nil {
		f.encode = func() []byte { return nil }
	}
	return f
}

func asJSON(tag string, value any) field {
	return field{
		tag:    tag,
		encode: func() []byte { return marshal(value) },
		decode: func(data []byte) error { return json.Unmarshal(data, value) },
	}
}

// marshal gives bytes that no reader accepts for a number that is not finite.
func marshal(value any) []byte {
	data, err := json.Marshal(value)
	if err != nil {
		return []byte(err.Error())
	}
	return data
}

type object interface {
	comparable
	Encode() []byte
}

func asObject[T object](tag string, value *T, decode func([]byte) (T, error)) field {
	return field{
		tag: tag,
		encode: func() []byte {
			if *value == *new(T) {
				return nil
			}
			return (*value).Encode()
		},
		decode: func(data []byte) (err error) {
			*value, err = decode(data)
			return err
		},
	}
}

func optional(f field) field {
	f.optional = true
	return f
}

// Encode returns the content of a model.tutti file.
func (v *Voice) Encode() []byte {
	// Defaults may change, so the file names them. An empty map is stored as none.
	stored := *v
	stored.backend, stored.vocoder = v.Traits().Name, v.Vocoder().Name()
	if len(v.Preferred) == 0 {
		stored.Preferred = nil
	}
	var sections []section
	for _, f := range stored.fields() {
		if data := f.encode(); data != nil {
			sections = append(sections, section{f.tag, f.optional, data})
		}
	}
	for _, part := range v.parts {
		sections = append(sections, section{tag: partTag, data: part})
	}
	return encodeSections(sections)
}

func encodeSections(sections []section) []byte {
	size := 0
	for _, s := range sections {
		size += 128 + len(s.data)
	}
	w := format.NewWriter(size)
	w.Int(len(sections))
	for _, s := range sections {
		w.String(s.tag)
		w.Bool(s.optional)
		wire.PutSlice(w, s.data)
	}
	sum := sha256.Sum256(w.Bytes())
	return append(w.Bytes(), sum[:]...)
}

func decodeSections(data []byte) (sections []section, err error) {
	body := data[:max(0, len(data)-sha256.Size)]
	r := format.NewReader(body)
	sum := sha256.Sum256(body)
	r.Check(bytes.Equal(sum[:], data[len(body):]), "its checksum is wrong; copy or train it again")
	if r.Version() == 1 {
		return readVersion1(r), r.Close()
	}
	for range r.Count(24) {
		sections = append(sections, section{r.Text(), r.Bool(), wire.Slice[byte](r)})
	}
	return sections, r.Close()
}

// Decode reads a model.tutti of any version. The voice shares data's memory.
func Decode(data []byte) (*Voice, error) {
	sections, err := decodeSections(data)
	if err != nil {
		return nil, err
	}
	v := &Voice{file: digest.Sum(data)}
	fields := v.fields()
	for _, s := range sections {
		switch i := slices.IndexFunc(fields, func(f field) bool { return f.tag == s.tag }); {
		case i >= 0:
			if err := fields[i].decode(s.data); err != nil {
				return nil, fmt.Errorf("the model's section %q cannot be read: %w", s.tag, err)
			}
		case s.tag == partTag:
			v.parts = append(v.parts, s.data)
		case !s.optional:
			return nil, fmt.Errorf("the model has the section %.40q, which this tutti lacks; upgrade tutti", s.tag)
		}
	}
	if v.Questions == nil || v.Model == nil {
		return nil, errors.New("damaged model: it lacks its questions or its HSMM")
	}
	if vocoder.Find(v.vocoder) == nil {
		return nil, fmt.Errorf("the model has the vocoder %.40q, which this tutti lacks; upgrade tutti", v.vocoder)
	}
	if err := errors.Join(v.Analysis.Validate(), v.SetBackend(v.backend, v.parts)); err != nil {
		return nil, err
	}
	if err := v.Validate(); err != nil {
		return nil, fmt.Errorf("damaged model: its parts do not fit together: %w", err)
	}
	return v, nil
}

// Hash is the SHA-256 of the voice's file: that from which it was read, or else that which Encode makes.
func (v *Voice) Hash() digest.Hash {
	if v.file.IsZero() {
		return digest.Sum(v.Encode())
	}
	return v.file
}

// Path returns path, or the model in it if it is a folder.
func Path(path string) string {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return filepath.Join(path, File)
	}
	return path
}

// Load reads a model.tutti, or the one in a folder.
func Load(path string) (*Voice, error) {
	file, err := os.Open(Path(path))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxFileBytes))
	if err != nil {
		return nil, err
	}
	v, err := Decode(data)
	return v, textfile.WithSource(file.Name(), err)
}
