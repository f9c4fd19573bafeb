package language

import (
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"
)

// Written gives all ways of typing a word one form: the lexicon's, or else Spell's.
func (l *Language) Written(w Word) string {
	if listed, _ := l.lexicon.find(w.Text); len(listed) > 0 {
		return w.Text
	}
	return l.Spell(w.Pronunciations[0])
}

// Spell writes a word so that a transcript can hold it without a lexicon: in the
// profile's first romanisation that can, or else in the phonetic notation.
func (l *Language) Spell(word []Syllable) string {
	for i, s := range l.spellings {
		if s.romanised {
			if text := s.write(word, l.profile.Spellings[i].Replace); text != "" {
				return text
			}
		}
	}
	syllables := make([]string, len(word))
	for i, s := range word {
		syllables[i] = strings.TrimSuffix(strings.Join(s.Phones, "-")+"-"+s.Tone, "-")
	}
	return strings.Join(syllables, "|")
}

// write returns a text that reads as the word, or "".
func (s *spelling) write(word []Syllable, replacements map[string]string) string {
	var texts []string
	var whole code
	for _, syllable := range word {
		phones, err := s.inventory.phoneCodes(syllable.Phones)
		tone, found := s.inventory.toneCode(syllable.Tone)
		if err != nil || !found {
			return ""
		}
		own := phones + code([]byte{tone})
		candidates := s.candidates(phones, tone, replacements)
		i := slices.IndexFunc(candidates, func(text string) bool { return s.readsAs(text, own) })
		if i < 0 {
			return ""
		}
		texts = append(texts, candidates[i])
		whole += own
	}
	for _, separator := range []string{"", "'"} {
		if text := strings.Join(texts, separator); len(texts) == 1 || s.readsAs(text, whole) {
			return text
		}
	}
	return ""
}

func (s *spelling) readsAs(text string, c code) bool {
	return s.read(text, text, s.omitsTones(text)) == c
}

// candidates returns texts that may spell a syllable, the most usual first: those in
// ASCII, and among them those that a replacement turns into the plain form.
func (s *spelling) candidates(phones code, tone byte, replacements map[string]string) []string {
	var plain string
	for of, t := range s.parts {
		var own code
		var names string
		for _, phone := range []byte(phones) {
			if s.inventory.parts[phone] == part(of) {
				own += code([]byte{phone})
				names += s.inventory.phones[phone]
			}
		}
		if own != "" {
			plain += t.spell(own, names)
		}
	}
	ending := s.tones.spell(code([]byte{tone}), s.inventory.tones[tone-firstTone])
	var candidates []string
	for typed, replaced := range replacements {
		if replaced != "" && strings.Contains(plain, replaced) {
			candidates = append(candidates, strings.Replace(plain, replaced, typed, 1)+ending)
		}
	}
	slices.Sort(candidates)
	candidates = append(candidates, plain+ending)
	nonASCII := func(text string) int { return len(text) - utf8.RuneCountInString(text) }
	slices.SortStableFunc(candidates, func(a, b string) int { return cmp.Compare(nonASCII(a), nonASCII(b)) })
	return candidates
}

// spell returns the unit for a code: the one that is its name, or else the shortest.
func (t table) spell(c code, name string) (best string) {
	for _, units := range t {
		for _, u := range units {
			switch {
			case u.code != c:
			case u.text == name:
				return name
			case best == "" || cmp.Or(cmp.Compare(len(u.text), len(best)), strings.Compare(u.text, best)) < 0:
				best = u.text
			}
		}
	}
	return best
}
