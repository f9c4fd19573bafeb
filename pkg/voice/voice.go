// Package voice speaks with a model that tutti has trained. It gives the samples
// that the command tutti synth does.
//
// Package coordinator trains such a model. This package needs neither NATS nor S3.
package voice

import (
	"bytes"
	"errors"

	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/synth"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/textfile"
)

// Voice is a trained model, from [Open] or [Decode]. It is safe for concurrent use.
type Voice struct{ model *model.Voice }

// Open reads a model.tutti, or the one in a folder.
func Open(path string) (*Voice, error) { return wrap(model.Load(path)) }

// Decode reads the content of a model.tutti.
func Decode(data []byte) (*Voice, error) { return wrap(model.Decode(bytes.Clone(data))) }

func wrap(m *model.Voice, err error) (*Voice, error) {
	if err != nil {
		return nil, err
	}
	return &Voice{m}, nil
}

// Say speaks a text that is written like the transcripts that the voice was trained
// on. It fails for words that the voice's lexicon lacks, and for a voice that was
// trained on labels.
func (v *Voice) Say(text string) (Speech, error) {
	if v.model.Language == nil {
		return Speech{}, errors.New("the voice was trained on labels, and cannot read text; use SayLabels")
	}
	return v.say("text", synth.Request{Text: text})
}

// SayLabels speaks the content of a file of full-context labels. Their times are ignored.
func (v *Voice) SayLabels(text string) (Speech, error) {
	labels, err := label.Parse("labels", text)
	if err != nil {
		return Speech{}, err
	}
	return v.say("labels", synth.Request{Labels: labels})
}

func (v *Voice) say(source string, request synth.Request) (Speech, error) {
	speech, err := synth.Speak(v.model, request)
	if _, hasLine := errors.AsType[*textfile.Error](err); hasLine {
		err = textfile.WithSource(source, err)
	}
	if err != nil {
		return Speech{}, err
	}
	return Speech{SampleRate: speech.Rate, Samples: scaled(speech.Samples, 1.0/fullScale)}, nil
}

// Speech is synthetic speech in one channel.
type Speech struct {
	SampleRate int       // in Hz
	Samples    []float32 // from -1 to 1
}

// WAV returns the speech as a 16-bit WAV file.
func (s Speech) WAV() []byte {
	return audio.EncodeWAV(audio.Clip{Rate: s.SampleRate, Samples: scaled(s.Samples, fullScale)})
}

const fullScale = 1 << 15

func scaled(samples []float32, factor float32) []float32 {
	result := make([]float32, len(samples))
	for i, sample := range samples {
		result[i] = factor * sample
	}
	return result
}
