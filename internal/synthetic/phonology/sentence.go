package phonology

import (
	"fmt"
	"strings"
)

// Phrase is a series of words.
type Phrase []Word

// Sentence is a series of phrases.
type Sentence []Phrase

// String returns the sentence in phonetic notation.
func (s Sentence) String() string { return join(s, ", ") }

func (p Phrase) String() string { return join(p, " ") }

func (w Word) String() string { return join(w.Syllables, "|") + "/" + w.PartOfSpeech }

func (s Syllable) String() string {
	if s.Final == "" {
		return fmt.Sprintf("%s-%s-%d", s.Initial, s.Vowel, s.Tone)
	}
	return fmt.Sprintf("%s-%s-%s-%d", s.Initial, s.Vowel, s.Final, s.Tone)
}

func join[T fmt.Stringer](parts []T, mark string) string {
	texts := make([]string, len(parts))
	for i, part := range parts {
		texts[i] = part.String()
	}
	return strings.Join(texts, mark)
}
