package language

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// spelling reads one way of writing pronunciations, such as IPA or a
// romanisation. A syllable is an initial, a nucleus and a final, of which only
// the nucleus must be there, with its tone after the nucleus, at its end, or as
// a combining mark.
type spelling struct {
	inventory    *inventory
	romanised    bool // transcripts may use it, case is ignored, and spaces part syllables
	replacer     *strings.Replacer
	conditionals []conditional
	parts        [final + 1]table
	tones        table
	marks        map[rune]byte
	unmarked     byte // 0 if every syllable must show its tone
}

// conditional is replacements for the words that have none of some letters.
type conditional struct {
	letters  string
	replacer *strings.Replacer
}

// table holds spelled units by their first byte.
type table map[byte][]unit

type unit struct {
	text string
	code code
}

func (t table) add(text string, c code) { t[text[0]] = append(t[text[0]], unit{text, c}) }

func newSpelling(rules spellingRules, v *inventory, at path, c *checker) *spelling {
	s := &spelling{inventory: v, romanised: rules.Romanised, tones: table{}, marks: map[rune]byte{}}
	s.replacer = newReplacer(rules.Replace, s.form, s.form, at.to("replace"), c)
	for _, letters := range sortedKeys(rules.UnlessWordHas) {
		replacer := newReplacer(rules.UnlessWordHas[letters], s.form, s.form, at.to("unless-word-has", letters), c)
		s.conditionals = append(s.conditionals, conditional{letters, replacer})
	}
	s.parts[initial] = s.newTable(rules.Initials, initial, at.to("initials"), c)
	s.parts[nucleus] = s.newTable(rules.Nuclei, nucleus, at.to("nuclei"), c)
	s.parts[final] = s.newTable(rules.Finals, final, at.to("finals"), c)
	if len(rules.Nuclei) == 0 {
		c.fail(at, "this spelling has no nuclei; say how it writes each vowel, as in nuclei: {a: a}")
	}
	s.addTones(rules, at, c)
	return s
}

func (s *spelling) newTable(rules map[string]list, of part, at path, c *checker) table {
	t := table{}
	for _, key := range sortedKeys(rules) {
		phones, err := s.inventory.phoneCodes(rules[key])
		for _, phone := range []byte(phones) {
			if s.inventory.parts[phone] != of {
				c.fail(at.to(key), "%s is not listed under phones.%s; give a phone that is",
					s.inventory.phones[phone], partNames[of])
			}
		}
		switch text := s.form(key); {
		case err != nil:
			c.fail(at.to(key), "%v; correct it, or list it under phones", err)
		case text == "" || len(rules[key]) == 0 || phones == "" && of == nucleus:
			c.fail(at.to(key), "the rule for %q lacks a spelling or a phone; give both", key)
		default:
			t.add(text, phones)
		}
	}
	return t
}

func (s *spelling) addTones(rules spellingRules, at path, c *checker) {
	toneCode := func(name string, at path) byte {
		b, found := s.inventory.toneCode(name)
		if !found || name == "" {
			c.fail(at, "%q is not a tone; correct it, or list it under tones.names", name)
		}
		return b
	}
	for _, key := range sortedKeys(rules.Tones) {
		if text := s.form(key); text != "" {
			s.tones.add(text, code([]byte{toneCode(rules.Tones[key], at.to("tones", key))}))
		} else {
			c.fail(at.to("tones", key), "a tone's spelling is empty; give that tone as unmarked")
		}
	}
	for _, key := range sortedKeys(rules.Marks) {
		mark, size := utf8.DecodeRuneInString(s.form(key))
		if size != len(s.form(key)) || !unicode.IsMark(mark) {
			c.fail(at.to("marks", key), `%q is not one combining mark; write the mark alone, as in "\u0301"`, key)
		}
		s.marks[mark] = toneCode(rules.Marks[key], at.to("marks", key))
	}
	switch {
	case rules.Unmarked != "":
		s.unmarked = toneCode(rules.Unmarked, at.to("unmarked"))
	case len(s.inventory.tones) == 1:
		s.unmarked = firstTone
	case len(rules.Tones)+len(rules.Marks) == 0:
		c.fail(at, "this spelling cannot show a tone; give it tones or marks")
	}
}

// form returns text as the tables have it.
func (s *spelling) form(text string) string {
	if s.romanised {
		text = normalize(text)
	}
	return norm.NFD.String(strings.Join(strings.Fields(text), " "))
}

// omitsTones reports whether a transcript may leave a tone unmarked. Where tones
// can be written out, a syllable without one is a typo, unless the text uses marks.
func (s *spelling) omitsTones(transcript string) bool {
	return len(s.tones) == 0 || len(s.marks) == 0 ||
		strings.ContainsFunc(norm.NFD.String(transcript), func(r rune) bool { return s.marks[r] != 0 })
}

// syllableBreaks may stand between syllables.
const syllableBreaks = " .|-'"

// read returns the code for a word's pronunciation, or "". Of all the ways to
// cut it, the best has the fewest syllables, then the fewest without an initial,
// then the fewest units, so that clusters stay whole.
func (s *spelling) read(word, pronunciation string, omitsTones bool) code {
	text := s.form(pronunciation)
	for _, c := range s.conditionals {
		if !strings.ContainsAny(word, c.letters) {
			text = c.replacer.Replace(text)
		}
	}
	p := syllabifier{spelling: s, omitsTones: omitsTones}
	p.extractMarks(s.replacer.Replace(text))
	p.best = make([]parse, len(p.text))
	if best := p.parseFrom(0); best.possible && s.inventory.wellFormed(best.code) {
		return best.code
	}
	return ""
}
