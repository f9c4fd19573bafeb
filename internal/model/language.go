package model

import (
	"errors"

	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/language"
)

// Labels returns the labels with which the voice says a text.
func (v *Voice) Labels(text string) (label.Sequence, error) {
	if v.Language == nil {
		return label.Sequence{}, errors.New("the model was trained on labels, and cannot read text; " +
			"give it label files, or train with --language")
	}
	sentence, err := v.Language.Read(text)
	if err != nil {
		return label.Sequence{}, err
	}
	choices := sentence.Default()
	for i, word := range sentence.Words {
		if preferred := v.Preferred[word.Text]; 0 <= preferred && preferred < len(word.Pronunciations) {
			choices[i].Pronunciation = preferred
		}
	}
	return v.Language.Labels(sentence, choices), nil
}

// AddWords gives the voice a further lexicon, and returns the lines of it that cannot be used.
func (v *Voice) AddWords(lexicon language.Source) (ignored []error, err error) {
	if v.Language == nil {
		return nil, errors.New("the model was trained on labels, and has no use for a lexicon; leave it out")
	}
	merged, changed, ignored, err := v.Language.With(lexicon)
	if err != nil {
		return nil, err
	}
	v.Language = merged
	for _, word := range changed {
		delete(v.Preferred, word)
	}
	return ignored, nil
}
