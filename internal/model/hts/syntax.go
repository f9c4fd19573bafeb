package hts

import (
	"errors"
	"fmt"
	"strings"

	"github.com/tutti-speech/tutti/internal/text/question"
)

// syntax is how one program needs a pattern quoted.
type syntax struct {
	program string
	quote   func(pattern string) (string, error)
}

func (s syntax) patterns(q question.Question) (string, error) {
	quoted := make([]string, len(q.Patterns))
	for i, pattern := range q.Patterns {
		var err error
		if quoted[i], err = s.quote(pattern); err != nil {
			return "", fmt.Errorf("question %.80q: %s cannot read the pattern %.80q, which %w; "+
				"rewrite it (? matches any byte) and train again", q.Name, s.program, pattern, err)
		}
	}
	return strings.Join(quoted, ","), nil
}

// engineTokenBytes is what fits the buffer that hts_engine reads tokens into.
const engineTokenBytes = 1023

// engineSyntax has two kinds of quotes and no escapes.
var engineSyntax = syntax{"hts_engine", func(pattern string) (string, error) {
	switch {
	case len(pattern) > engineTokenBytes:
		return "", fmt.Errorf("is longer than %d bytes", engineTokenBytes)
	case pattern == "" || strings.ContainsAny(pattern[:1], `,"`):
		return "", errors.New("is empty, or starts with a comma or a double quote")
	case strings.Contains(pattern, "\x00"):
		return "", errors.New("holds a zero byte")
	}
	return enclose(pattern)
}}

// editSyntax is that of HHEd's QS command, where a pattern with an escape
// silently matches nothing.
var editSyntax = syntax{"HHEd", func(pattern string) (string, error) {
	if strings.ContainsFunc(pattern, func(r rune) bool { return r < ' ' || r == '\\' }) {
		return "", errors.New("holds a backslash or a control character")
	}
	if err := checkModelName(pattern); err != nil {
		return "", err
	}
	return enclose(pattern)
}}

// enclose puts text in a kind of quotes that it does not hold.
func enclose(text string) (string, error) {
	for _, quote := range []string{`"`, `'`} {
		if !strings.Contains(text, quote) {
			return quote + text + quote, nil
		}
	}
	return "", errors.New("holds both kinds of quotes")
}

// htkSyntax is that of the tree files that HHEd loads.
var htkSyntax = syntax{"HTS", func(pattern string) (string, error) {
	return htkQuote(pattern), checkModelName(pattern)
}}

// htkTokenBytes is the longest name that HTS reads.
const htkTokenBytes = 1000

func checkModelName(name string) error {
	switch {
	case len(name) > htkTokenBytes:
		return fmt.Errorf("is longer than %d bytes", htkTokenBytes)
	case name == "" || strings.Contains(name, "\x00"):
		return errors.New("is empty or holds a zero byte")
	}
	return nil
}

// htkQuote returns text in HTK's quotes, with awkward bytes in octal.
func htkQuote(text string) string {
	quoted := []byte{'"'}
	for _, b := range []byte(text) {
		if b < ' ' || b > '~' || b == '"' || b == '\\' {
			quoted = fmt.Appendf(quoted, `\%03o`, b)
		} else {
			quoted = append(quoted, b)
		}
	}
	return string(append(quoted, '"'))
}

// htkWord quotes a name only if it needs it, so that other programs can read
// ordinary labels and lists. HTK would take a bare number for a time.
func htkWord(name string) string {
	needsQuotes := func(r rune) bool { return r <= ' ' || r > '~' || r == '\\' }
	if name != "" && isLetter(name[0]) && !strings.ContainsFunc(name, needsQuotes) {
		return name
	}
	return htkQuote(name)
}

func isLetter(b byte) bool { return 'a' <= b && b <= 'z' || 'A' <= b && b <= 'Z' }

const questionNameBytes = 120

// questionName returns a name that every parser takes as one bare word, and that
// no other question of the set gets. Ordinary names stay as they are.
func questionName(questions *question.Set, index int) string {
	name := escape(questions.Questions()[index].Name, func(b byte) bool {
		return b > ' ' && b <= '~' && !strings.ContainsRune(`"'\,{}`, rune(b))
	})
	if name == "" || len(name) > questionNameBytes {
		return fmt.Sprintf("%.*s%%%%%d", questionNameBytes, name, index) // escape never writes %%
	}
	return name
}

// escape writes % and the bytes that are not to be kept as %XX, which can be undone.
func escape(text string, keep func(byte) bool) string {
	var escaped strings.Builder
	for _, b := range []byte(text) {
		if b != '%' && keep(b) {
			escaped.WriteByte(b)
		} else {
			fmt.Fprintf(&escaped, "%%%02X", b)
		}
	}
	return escaped.String()
}
