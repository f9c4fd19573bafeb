package language

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/text/label"
)

type part uint8 // of a syllable

const (
	initial part = iota
	nucleus
	final
)

var partNames = [...]string{"initial", "nucleus", "final"}

// A code is a pronunciation in compact form. Each syllable is the indices of
// its phones, and then firstTone plus the index of its tone, a byte each.
type code string

const firstTone = 224

// phoneSymbols may stand in a phone's name, beside letters and digits.
const phoneSymbols = "^@_"

// inventory is the phones and tones of a language.
type inventory struct {
	phones       []string
	parts        []part
	index        map[string]byte // of each phone, by its name and by that in lower case
	silent       []string        // in lower case
	tones        []string        // one empty name in a language without tones
	needsInitial bool
}

func newInventory(p profile, c *checker) *inventory {
	v := &inventory{index: map[string]byte{}, tones: p.Tones.Names, needsInitial: p.Phones.NeedsInitial}
	for i, names := range []list{p.Phones.Initial, p.Phones.Nucleus, p.Phones.Final} {
		for _, name := range names {
			v.add(name, part(i), c)
		}
	}
	if len(p.Phones.Nucleus) == 0 || v.needsInitial && len(p.Phones.Initial) == 0 {
		c.fail(path{"phones"},
			"no syllable can be formed; list the vowels under phones.nucleus, and the consonants under initial and final")
	}
	for _, name := range p.Phones.Silent {
		if _, taken := v.index[strings.ToLower(name)]; taken || !isSymbol(name, phoneSymbols) {
			c.fail(path{"phones", "silent"}, "%q cannot be silent; give a name like a phone's, that no phone has", name)
		}
		v.silent = append(v.silent, strings.ToLower(name))
	}
	for _, class := range sortedKeys(p.Classes) {
		at := path{"classes", class}
		if !isSymbol(class, phoneSymbols+"-") || class == pauseClass || len(p.Classes[class]) == 0 {
			c.fail(at, "the class %q needs phones, and a name of ASCII letters and digits other than %s", class, pauseClass)
		}
		for _, name := range p.Classes[class] {
			if !slices.Contains(v.phones, name) {
				c.fail(at, "the class %s holds %q, which is not a phone; correct it, or list it under phones", class, name)
			}
		}
	}
	c.symbols(path{"tones", "names"}, v.tones)
	if system := p.Tones.system(); system.Current == "" {
		v.tones = []string{""}
	} else if err := system.Validate(); err != nil {
		c.fail(path{"tones"}, "%v", err)
	}
	return v
}

func (v *inventory) add(name string, of part, c *checker) {
	at, lower := path{"phones", partNames[of]}, strings.ToLower(name)
	_, taken := v.index[lower]
	switch {
	case !isSymbol(name, phoneSymbols):
		c.fail(at, "the phone %q cannot stand in a label; use ASCII letters, digits and %s, with spaces between phones",
			name, phoneSymbols)
	case label.IsPause(name) || label.IsPause(lower) || lower == noPhone:
		c.fail(at, "in labels, %q means a pause or no phone; rename the phone", name)
	case taken:
		c.fail(at, "the phone %q is given twice; names must differ in more than case, and a final needs its own, such as %s^",
			name, name)
	case len(v.phones) == firstTone:
		c.fail(at, "there are over %d phones; split some into parts", firstTone)
	default:
		v.index[name] = byte(len(v.phones))
		v.index[lower] = v.index[name]
		v.phones = append(v.phones, name)
		v.parts = append(v.parts, of)
	}
}

func (v *inventory) tonal() bool { return v.tones[0] != "" }

// toneCode returns the byte that ends a syllable with that tone.
func (v *inventory) toneCode(name string) (b byte, found bool) {
	i := slices.IndexFunc(v.tones, func(tone string) bool { return strings.EqualFold(tone, name) })
	return byte(firstTone + i), i >= 0
}

// phoneCodes returns the indices of phones, less the silent ones.
func (v *inventory) phoneCodes(names []string) (code, error) {
	var indices []byte
	for _, name := range names {
		lower := strings.ToLower(name)
		if i, found := v.index[lower]; found {
			indices = append(indices, i)
		} else if !slices.Contains(v.silent, lower) {
			return "", fmt.Errorf("%.40q is not a phone", name)
		}
	}
	return code(indices), nil
}

// wellFormed reports whether a code is one or more whole syllables, each with its parts in order.
func (v *inventory) wellFormed(c code) bool {
	var seen [final + 1]bool
	last := initial
	for i := range len(c) {
		if b := int(c[i]); b < len(v.phones) && v.parts[b] >= last {
			last = v.parts[b]
			seen[last] = true
		} else if b >= firstTone && b-firstTone < len(v.tones) && seen[nucleus] && (seen[initial] || !v.needsInitial) {
			seen, last = [final + 1]bool{}, initial
		} else {
			return false
		}
	}
	return c != "" && c[len(c)-1] >= firstTone
}

// syllables expands a well-formed code.
func (v *inventory) syllables(c code) (syllables []Syllable) {
	phones := make([]string, 0, len(c))
	for i := range len(c) {
		if c[i] < firstTone {
			phones = append(phones, v.phones[c[i]])
		} else {
			syllables = append(syllables, Syllable{slices.Clip(phones), v.tones[c[i]-firstTone]})
			phones = phones[len(phones):]
		}
	}
	return syllables
}

func (c code) syllableCount() (n int) {
	for i := range len(c) {
		if c[i] >= firstTone {
			n++
		}
	}
	return n
}

// BroadClasses divides the phones into nuclei, the consonants of the class Voiceless if there is one, and the rest.
func (l *Language) BroadClasses() (vowels, voiceless, others []string) {
	for i, phone := range l.inventory.phones {
		switch {
		case l.inventory.parts[i] == nucleus:
			vowels = append(vowels, phone)
		case slices.Contains(l.profile.Classes["Voiceless"], phone):
			voiceless = append(voiceless, phone)
		default:
			others = append(others, phone)
		}
	}
	return vowels, voiceless, others
}
