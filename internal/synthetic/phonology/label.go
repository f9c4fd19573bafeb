package phonology

import (
	"strconv"
	"strings"
)

const undefined = "x"

// A field is one part of a label, and the classes that questions ask about.
type field struct {
	prefix, name string
	value        func(s Sentence, i int) string
	classes      []class
}

// fields defines both labels and questions. No two fields lie between the same
// pair of prefixes, so a pattern can only match in its own. A label reads
//
//	pau^m-a+n=t@2/A:x_x/B:3_1/C:1_0/D:1_2/E:1_8/F:1_1
var fields = []field{
	{"", "LL-", phoneAt(-2), append(identities(Pause), phoneClasses...)},
	{"^", "L-", phoneAt(-1), append(identities(phones...), phoneClasses...)},
	{"-", "C-", phoneAt(0), append(identities(phones...), phoneClasses...)},
	{"+", "R-", phoneAt(1), append(identities(phones...), phoneClasses...)},
	{"=", "RR-", phoneAt(2), append(identities(Pause), phoneClasses...)},
	{"@", "C-Seg_Role", role, []class{{"==Onset", []string{"1"}}, {"==Coda", []string{"3"}}}},
	{"/A:", "L-Syl_Tone", number(previous, tone), toneQuestions},
	{"_", "L-Syl_Stress", number(previous, stress), equals(0, 1)},
	{"/B:", "C-Syl_Tone", number(current, tone), toneQuestions},
	{"_", "C-Syl_Stress", number(current, stress), equals(0, 1)},
	{"/C:", "R-Syl_Tone", number(next, tone), toneQuestions},
	{"_", "R-Syl_Stress", number(next, stress), equals(0, 1)},
	{"/D:", "Syl_in_Word", number(current, func(s *Syllable) int { return s.InWord.Index }), counts(mostWordSyllables)},
	{"_", "Syl_in_Word(Bw)", number(current, func(s *Syllable) int { return backward(s.InWord) }), counts(mostWordSyllables)},
	{"/E:", "Syl_in_Phrase", number(current, func(s *Syllable) int { return s.InPhrase.Index }), counts(mostPhraseLength)},
	{"_", "Syl_in_Phrase(Bw)", number(current, func(s *Syllable) int { return backward(s.InPhrase) }), counts(mostPhraseLength)},
	{"/F:", "Phrase", number(current, func(s *Syllable) int { return s.Phrase.Index }), equals(1, mostPhrases)},
	{"_", "Phrase(Bw)", number(current, func(s *Syllable) int { return backward(s.Phrase) }), equals(1, mostPhrases)},
}

// Label returns the full-context label of segment i.
func (s Sentence) Label(i int) string {
	var label strings.Builder
	for _, f := range fields {
		label.WriteString(f.prefix)
		label.WriteString(f.value(s, i))
	}
	return label.String()
}

func phoneAt(offset int) func(Sentence, int) string {
	return func(s Sentence, i int) string {
		if i+offset < 0 || i+offset >= len(s) {
			return undefined
		}
		return s[i+offset].Phone
	}
}

func role(s Sentence, i int) string {
	if s[i].Syllable == nil {
		return undefined
	}
	return strconv.Itoa(int(s[i].Role))
}

// number reads a property of the segment's syllable, or of a neighbour.
func number(which func(*Syllable) *Syllable, property func(*Syllable) int) func(Sentence, int) string {
	return func(s Sentence, i int) string {
		if s[i].Syllable == nil || which(s[i].Syllable) == nil {
			return undefined
		}
		return strconv.Itoa(property(which(s[i].Syllable)))
	}
}

func previous(s *Syllable) *Syllable { return s.previous }
func current(s *Syllable) *Syllable  { return s }
func next(s *Syllable) *Syllable     { return s.next }
func tone(s *Syllable) int           { return s.Tone }
func backward(p Place) int           { return p.Of - p.Index + 1 }

func stress(s *Syllable) int {
	if s.Stressed {
		return 1
	}
	return 0
}
