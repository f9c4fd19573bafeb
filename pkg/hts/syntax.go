package hts

import (
	"errors"
	"fmt"
	"strings"

	"github.com/tutti-speech/tutti/pkg/question"
)

// syntax is how one program wants a pattern written.
type syntax struct {
	program string
	quote   func(pattern string) (string, error)
}

func (s syntax) patterns(q question.Question) (string, error) {
	quoted := make([]string, len(q.Patterns))
	for i, pattern := range q.Patterns {
		var err error
		if quoted[i], err = s.quote(pattern); err != nil {
			return "", fmt.Errorf("question %.80q: %s cannot read the pattern %.80q, which %w; rewrite it (? matches any byte) and train again", q.Name, s.program, pattern, err)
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
	case !strings.Contains(pattern, `"`):
		return `"` + pattern + `"`, nil
	case !strings.Contains(pattern, `'`):
		return `'` + pattern + `'`, nil
	}
	return "", errors.New("holds both kinds of quotes")
}}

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
