package synth

import (
	"errors"
	"fmt"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/prosody/codeword"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/text/tone"
)

// Tokens returns a token for each label, whether or not the voice was trained on
// its context, and the labels with the voice's codewords. Times are ignored.
//
// Stress is nil, or has the latents of each syllable, with NaN for those that
// are to be predicted. A fault in a label is a *textfile.Error without a file's name.
func Tokens(v *model.Voice, labels label.Sequence, stress [][]float32) ([]acoustic.Token, label.Sequence, error) {
	if stress != nil && v.Stress == nil {
		return nil, labels, errors.New("the model has not learned stress; train one with --set stress=separated")
	}
	labels, err := v.WithCodewords(labels)
	if err != nil {
		return nil, labels, err
	}
	var tones *tone.Finder
	if v.Tones.Tonal() && (v.Stress != nil || !v.Traits().QuestionsOnly) {
		if tones, err = tone.NewFinder(v.Tones); err != nil {
			return nil, labels, err
		}
	}
	tokens, err := codeword.Tokens(labels, tones)
	if err != nil {
		return nil, labels, err
	}
	for i, l := range labels.Labels {
		tokens[i].Answers = make(question.Answers, v.Questions.Words())
		v.Questions.Answer(l.Context, tokens[i].Answers)
	}
	if stress == nil {
		return tokens, labels, nil
	}
	syllables := prosody.Syllables(tokens, nil)
	if len(syllables) != len(stress) {
		return nil, labels, fmt.Errorf("it has %d syllables, and stress is given for %d; "+
			"give it for each, with _ where it is to be predicted", len(syllables), len(stress))
	}
	for s, syllable := range syllables {
		for i := syllable.FirstToken; i < syllable.EndToken; i++ {
			tokens[i].Stress = stress[s]
		}
	}
	if !v.Traits().QuestionsOnly {
		return tokens, labels, nil
	}
	fields, codes := v.Stress.Fields(), v.Stress.Predict(tokens)
	return fields.Answer(tokens, codes, v.Stress.Plain()), fields.Label(labels, tokens, codes), nil
}

// withStress predicts the stress that tokens lack, for a back end that reads it.
func withStress(v *model.Voice, tokens []acoustic.Token) []acoustic.Token {
	if v.Stress == nil || v.Traits().QuestionsOnly {
		return tokens
	}
	return v.Stress.Complete(tokens)
}
