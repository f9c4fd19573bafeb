package model

import (
	"github.com/tutti-speech/tutti/internal/prosody/codeword"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/text/tone"
)

// Codewords returns what gives codewords to labels, or nil if the voice's trees ask about none.
func (v *Voice) Codewords() codeword.Predictor {
	switch {
	case v.Tonal != nil:
		return v.Tonal
	case v.Stress != nil && v.Traits().QuestionsOnly:
		return v.Stress
	}
	return nil
}

// WithCodewords returns labels as the voice's trees expect them: with its
// codewords, unless they carry them already, or without any if it has none.
// A fault is a *textfile.Error without a file's name.
func (v *Voice) WithCodewords(labels label.Sequence) (label.Sequence, error) {
	if v.Codewords() == nil {
		return codeword.Strip(labels), nil
	}
	tones, err := tone.NewFinder(v.Tones)
	if err != nil {
		return labels, err
	}
	return codeword.Complete(labels, tones, v.Questions, v.Codewords())
}

// PlainQuestions returns the questions as they would be without codewords.
func (v *Voice) PlainQuestions() *question.Set {
	return codeword.FieldsOf(v.Codewords()).Plain(v.Questions)
}
