package language

import (
	"fmt"
	"slices"
	"strings"
)

// path leads into a profile by keys and indices.
type path []any

func (p path) to(steps ...any) path { return append(slices.Clip(p), steps...) }

type fault struct {
	at     path
	reason string
}

// checker keeps the first fault of a profile.
type checker struct{ first *fault }

func (c *checker) fail(at path, format string, args ...any) {
	if c.first == nil {
		c.first = &fault{at, fmt.Sprintf(format, args...)}
	}
}

// symbols checks the values of a label's field, and returns them by their names in lower case.
func (c *checker) symbols(at path, names list) map[string]string {
	known := make(map[string]string, len(names))
	for _, name := range names {
		lower := strings.ToLower(name)
		if !isSymbol(name, "") || lower == absent || known[lower] != "" {
			c.fail(at,
				"%q cannot stand in a label; use ASCII letters and digits, give each name once, and leave %s to mean none",
				name, absent)
		}
		known[lower] = name
	}
	return known
}

const (
	maxSymbolBytes = 32
	alphanumerics  = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
)

// isSymbol reports whether a name is short and holds only ASCII letters, digits and some others.
func isSymbol(name, others string) bool {
	return name != "" && len(name) <= maxSymbolBytes && strings.Trim(name, alphanumerics+others) == ""
}
