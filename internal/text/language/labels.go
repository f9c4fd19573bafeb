package language

import (
	"cmp"
	"strconv"

	"github.com/tutti-speech/tutti/internal/text/label"
)

// Choice is how one word is said.
type Choice struct {
	Pronunciation int  // an index into the word's
	Pause         bool // a pause follows; ignored on the last word
}

// Default chooses the first pronunciations, and pauses between phrases.
func (s *Sentence) Default() []Choice {
	choices := make([]Choice, len(s.Words))
	for i, word := range s.Words {
		choices[i].Pause = word.EndsPhrase && i+1 < len(s.Words)
	}
	return choices
}

// What a label has where there is no value. Phones need their own word, as x is a common phone.
const (
	absent  = "x"
	noPhone = "none"
)

// tier is the syllables, words or phrases of an utterance, between two empty units.
type tier []tierUnit

type tierUnit struct {
	name     string // a syllable's tone, or a word's part of speech
	size     int    // a syllable's phones, or the syllables of the others
	children int    // units of the tier below
	position int    // in the unit above, from 1
}

// phoneContext is where a phone is. A pause is between units, so its current ones are the empty unit 0.
type phoneContext struct {
	phone, part            string
	position               int
	syllable, word, phrase neighbours
}

type neighbours struct{ left, current, right int }

// layout is an utterance as it is said.
type layout struct {
	phones                    []phoneContext
	syllables, words, phrases tier
}

// Labels returns the untimed labels of a sentence, given a choice for each
// word: a Silence, each word's phones and any Pause after it, and a Silence.
// A pause ends a phrase, and a marked end stays one without a pause.
func (l *Language) Labels(s *Sentence, choices []Choice) label.Sequence {
	u := l.layOut(s, choices)
	text := make([]byte, 0, 200*len(u.phones))
	ends := make([]int, len(u.phones))
	for i := range u.phones {
		text = u.appendLabel(text, i)
		ends[i] = len(text)
	}
	all, start := string(text), 0
	labels := make([]label.Label, len(ends))
	for i, end := range ends {
		labels[i] = label.Label{Context: all[start:end], Line: i + 1}
		start = end
	}
	return label.Sequence{Labels: labels}
}

func (l *Language) layOut(s *Sentence, choices []Choice) *layout {
	u := &layout{syllables: tier{{}}, words: tier{{}}, phrases: tier{{}}}
	u.phones = make([]phoneContext, 0, 6*len(s.Words)+2)
	u.addPause(Silence)
	startsPhrase := true
	for i, word := range s.Words {
		if startsPhrase {
			u.phrases = append(u.phrases, tierUnit{position: len(u.phrases)})
		}
		syllables := word.Pronunciations[choices[i].Pronunciation]
		phrase := &u.phrases[len(u.phrases)-1]
		phrase.size += len(syllables)
		phrase.children++
		u.words = append(u.words, tierUnit{word.PartOfSpeech, len(syllables), len(syllables), phrase.children})
		for j, syllable := range syllables {
			u.syllables = append(u.syllables, tierUnit{syllable.Tone, len(syllable.Phones), len(syllable.Phones), j + 1})
			for k, phone := range syllable.Phones {
				part := partNames[l.inventory.parts[l.inventory.index[phone]]][:1]
				u.phones = append(u.phones,
					phoneContext{phone, part, k + 1, u.syllables.inside(), u.words.inside(), u.phrases.inside()})
			}
		}
		if choices[i].Pause && i+1 < len(s.Words) {
			u.addPause(Pause)
		}
		startsPhrase = word.EndsPhrase || choices[i].Pause
	}
	u.addPause(Silence)
	u.syllables = append(u.syllables, tierUnit{})
	u.words = append(u.words, tierUnit{})
	u.phrases = append(u.phrases, tierUnit{})
	return u
}

func (u *layout) addPause(phone string) {
	u.phones = append(u.phones, phoneContext{phone, "", 0, u.syllables.after(), u.words.after(), u.phrases.after()})
}

// inside and after place a phone by the latest unit.
func (t tier) inside() neighbours { return neighbours{len(t) - 2, len(t) - 1, len(t)} }
func (t tier) after() neighbours  { return neighbours{len(t) - 1, 0, len(t)} }

func (u *layout) at(i int) *phoneContext {
	if i < 0 || i >= len(u.phones) {
		return &outside
	}
	return &u.phones[i]
}

var outside = phoneContext{phone: noPhone}

// appendLabel writes the phones, and then each field as /key:value. A key starts
// with L, C or R for the left, current or right unit, or F or B for a position
// from the front or the back. The comments give the paper's factor sets.
func (u *layout) appendLabel(b []byte, i int) []byte {
	for j, delimiter := range [...]string{"~", "-", "+", "=", ""} { // S1
		b = append(append(b, u.at(i+j-2).phone...), delimiter...)
	}
	p := u.at(i)
	syllable, word, phrase := u.syllables[p.syllable.current], u.words[p.word.current], u.phrases[p.phrase.current]
	b = appendName(b, "Lp", u.at(i-1).part) // S2
	b = appendName(b, "Cp", p.part)
	b = appendName(b, "Rp", u.at(i+1).part)

	b = u.syllables.appendNames(b, "Lt", "Ct", "Rt", p.syllable)         // S3
	b = u.syllables.appendSizes(b, "Ls", "Cs", "Rs", p.syllable)         // S4
	b = appendPosition(b, "Fs", "Bs", p.position, syllable.children)     // S5
	b = appendPosition(b, "Fw", "Bw", syllable.position, word.children)  // S6
	b = u.words.appendNames(b, "Lg", "Cg", "Rg", p.word)                 // S7
	b = u.words.appendSizes(b, "Lw", "Cw", "Rw", p.word)                 // S8
	b = appendPosition(b, "Fh", "Bh", word.position, phrase.children)    // S9
	b = u.phrases.appendSizes(b, "Lh", "Ch", "Rh", p.phrase)             // S10
	b = appendPosition(b, "Fu", "Bu", phrase.position, len(u.phrases)-2) // S11
	b = appendNumber(b, "Us", len(u.syllables)-2)                        // S12
	b = appendNumber(b, "Uw", len(u.words)-2)                            // S13
	return append(b, '/')
}

func appendName(b []byte, key, name string) []byte {
	return append(append(b, '/', key[0], key[1], ':'), cmp.Or(name, absent)...)
}

// appendNumber takes 0 to mean that there is no value.
func appendNumber(b []byte, key string, n int) []byte {
	if n == 0 {
		return appendName(b, key, absent)
	}
	return appendName(b, key, strconv.Itoa(n))
}

func appendPosition(b []byte, front, back string, position, of int) []byte {
	b = appendNumber(b, front, position)
	if position == 0 {
		return appendName(b, back, absent)
	}
	return appendNumber(b, back, of+1-position)
}

func (t tier) appendNames(b []byte, left, current, right string, n neighbours) []byte {
	b = appendName(b, left, t[n.left].name)
	b = appendName(b, current, t[n.current].name)
	return appendName(b, right, t[n.right].name)
}

func (t tier) appendSizes(b []byte, left, current, right string, n neighbours) []byte {
	b = appendNumber(b, left, t[n.left].size)
	b = appendNumber(b, current, t[n.current].size)
	return appendNumber(b, right, t[n.right].size)
}
