// Package plural puts counts and lists into messages.
package plural

import (
	"fmt"
	"strings"
)

// Of returns a count with its noun, as in "1 phone" and "2 phones".
func Of(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// List joins the first items with commas, and counts the rest.
func List(items []string) string {
	const shown = 20
	if len(items) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:shown], ", "), len(items)-shown)
	}
	return strings.Join(items, ", ")
}
