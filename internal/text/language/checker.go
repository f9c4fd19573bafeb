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
		if !symbol(name, "") || lower == absent || known[lower] != "" {
			c.fail(at, "%q cannot stand in a label; use ASCII letters and digits, give each name once, and leave %s to mean none", name, absent)
		}
		known[lower] = name
	}
	return known
}

const longestSymbol = 32

// symbol reports whether a name is short and holds only ASCII letters, digits and some others.
func symbol(name, others string) bool {
	return name != "" && len(name) <= longestSymbol && !strings.ContainsFunc(name, func(r rune) bool {
		return !alphanumeric(r) && !strings.ContainsRune(others, r)
	})
}

func alphanumeric(r rune) bool {
	return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9'
}
