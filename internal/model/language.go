package model

import (
	"encoding/json"
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/prosody/classifier"
	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/language"
	"github.com/tutti-speech/tutti/internal/wire"
)

// Labels returns the labels with which the voice says a text.
func (v *Voice) Labels(text string) (label.Sequence, error) {
	if v.Language == nil {
		return label.Sequence{}, errors.New("the model was trained on labels, and cannot read text; give it label files, or train with --language")
	}
	sentence, err := v.Language.Read(text)
	if err != nil {
		return label.Sequence{}, err
	}
	choices := sentence.Default()
	for i, word := range sentence.Words {
		if preferred := v.Preferred[word.Text]; preferred < len(word.Pronunciations) {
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

func (v *Voice) writeLanguage(w *wire.Writer) {
	putOptional(w, v.Language, (*language.Language).Encode)
	w.Int(len(v.Preferred))
	for _, word := range slices.Sorted(maps.Keys(v.Preferred)) {
		w.String(word)
		w.Int(v.Preferred[word])
	}
	tones, _ := json.Marshal(v.Tones) // it holds only strings
	wire.PutSlice(w, tones)
	putOptional(w, v.Classifier, (*classifier.Model).Encode)
}

func (v *Voice) readLanguage(r *wire.Reader) {
	v.Language = readOptional(r, "language", language.Decode)
	if words := r.Count(16); words > 0 {
		v.Preferred = make(map[string]int, words)
		for range words {
			word := r.Text()
			v.Preferred[word] = r.IntIn(0, math.MaxInt32)
		}
	}
	err := json.Unmarshal(wire.Slice[byte](r), &v.Tones)
	r.Check(err == nil && (!v.Tones.Tonal() || v.Tones.Validate() == nil), "its tones cannot be read")
	v.Classifier = readOptional(r, "tone classifier", classifier.Decode)
	r.Check(v.Classifier == nil || v.Classifier.Tones() == len(v.Tones.Names), "its tone classifier has other tones")
}
