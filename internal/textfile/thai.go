package textfile

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// Nothing marks a file as TIS-620, or as Windows-874, which adds punctuation to
// it. Nearly any bytes decode as Thai letters, so the letters must also spell Thai.

// A role is what a byte does in Thai spelling.
type role uint8

const (
	foreign      role = 1 << iota // ASCII and punctuation
	consonant                     // ก
	leadingVowel                  // เ
	sideVowel                     // า
	stackedVowel                  // ◌ิ
	mark                          // ◌่
	sign                          // ๆ, and digits
)

// thaiLetter is what is known of a byte. The zero value is one that Windows-874 leaves out.
type thaiLetter struct {
	role    role
	follows role // any of these
	// evidence is about log₂ of how much likelier the letter is in Thai than by chance.
	evidence int
}

var thaiLetters = func() (letters [256]thaiLetter) {
	const free = ^leadingVowel // which needs its consonant
	for b := range letters {
		r, l := charmap.Windows874.DecodeByte(byte(b)), &letters[b]
		in := func(set string) bool { return strings.ContainsRune(set, r) }
		switch {
		case r == utf8.RuneError:
			continue
		case r < 'ก' || r > '๛':
			*l = thaiLetter{role: foreign, follows: free}
			continue
		case r <= 'ฮ':
			l.role, l.follows = consonant, free|leadingVowel
		case in("เแโใไ"):
			l.role, l.follows = leadingVowel, free
		case r == 'ะ':
			l.role, l.follows = sideVowel, consonant|mark|sideVowel
		case in("าำๅ"):
			l.role, l.follows = sideVowel, consonant|mark
		case in("\u0e31\u0e34\u0e35\u0e36\u0e37\u0e38\u0e39\u0e3a\u0e47"):
			l.role, l.follows = stackedVowel, consonant
		case in("\u0e48\u0e49\u0e4a\u0e4b\u0e4c\u0e4d"):
			l.role, l.follows = mark, consonant|stackedVowel
		default:
			l.role, l.follows = sign, free
		}
		switch {
		case l.role == leadingVowel || in("า\u0e31\u0e35\u0e48\u0e49"):
			l.evidence = 2
		case in("นรอกงมยวดทลตสหะ\u0e34\u0e37\u0e47"):
			l.evidence = 1
		case in("บคปจพขชำผถๆ\u0e36\u0e38\u0e39\u0e4c"):
		case in("ซศณษธญภฟฐฉฝ๐๑๒๓๔๕๖๗๘๙"):
			l.evidence = -2
		default:
			l.evidence = -5
		}
	}
	return letters
}()

const (
	minEvidence     = 12 // three or four words
	lettersPerFault = 100
)

// isThai reports whether data can only be Thai in Windows-874.
func isThai(data string) bool {
	var (
		letters, faults, evidence int
		seen                      [256 * 256]bool // a repeated pair of letters tells nothing new
		bands                     [8]bool
	)
	previous := byte('\n')
	for i := range len(data) {
		b := data[i]
		l := thaiLetters[b]
		if l.role == 0 {
			return false
		}
		if l.follows&thaiLetters[previous].role == 0 {
			faults++
		}
		if pair := int(previous)<<8 | int(b); l.role != foreign {
			letters++
			// Accented letters stand alone among ASCII; Thai ones come in runs. Most
			// pairs in a long text are rare ones, so its start must decide.
			if !seen[pair] && thaiLetters[previous].role != foreign && letters < 400 {
				seen[pair], bands[b>>5] = true, true
				evidence += l.evidence
			}
		}
		previous = b
	}
	// Thai spreads over all of 0xA0 to 0xFF, where other alphabets keep to a part.
	spread := bands[5] && bands[6] && bands[7]
	return spread && evidence >= minEvidence && faults <= letters/lettersPerFault && !couldBeEastAsian(data)
}

// couldBeEastAsian reports whether data pairs up into the everyday characters of
// GBK, Big5, EUC-JP or EUC-KR, whose first bytes end at 0xD7, or into enough of
// them for the others to be a rare name.
func couldBeEastAsian(data string) bool {
	everyday, rare := 0, 0
	for i := 0; i < len(data); i++ {
		switch first := data[i]; {
		case first < utf8.RuneSelf:
			continue
		case i+1 == len(data) || data[i+1] < 0x40:
			return false
		case first <= 0xd7:
			everyday++
		default:
			rare++
		}
		i++
	}
	return 20*rare <= everyday
}

func fromThai(data string) string {
	text, _ := charmap.Windows874.NewDecoder().String(data) // isThai has checked every byte
	return text
}
