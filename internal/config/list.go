package config

import (
	"fmt"
	"slices"
	"strings"
)

// parseList reads "a,b" or "[a, b]". In brackets, a quoted item may hold anything.
func parseList(text string) ([]string, error) {
	inner, bracketed := unbracket(text)
	if !bracketed {
		return splitList(text), nil
	}
	spelled, err := splitItems(inner)
	items := []string{}
	for _, item := range spelled {
		if item != "" {
			items = append(items, unquote(item))
		}
	}
	return items, err
}

// formatList is the inverse of parseList, and quotes only if it must.
func formatList(items []string) string {
	plain := strings.Join(items, ",")
	if back, err := parseList(strings.TrimSpace(plain)); plain != "" && err == nil && slices.Equal(back, items) {
		return plain
	}
	var quoted []string
	for _, item := range items {
		quoted = append(quoted, `"`+strings.ReplaceAll(item, `"`, `""`)+`"`)
	}
	return "[" + strings.Join(quoted, ",") + "]"
}

// splitList reads "a,b".
func splitList(text string) []string {
	items := []string{}
	for item := range strings.SplitSeq(text, ",") {
		item = strings.Trim(item, " \t\"'")
		if item != "" {
			items = append(items, item)
		}
	}
	return items
}

// splitItems cuts text at the commas outside quotes and brackets. A quote opens
// only where an item starts, so that an apostrophe needs no care.
func splitItems(text string) (items []string, err error) {
	start, depth, fresh := 0, 0, true
	var open, closed rune // the quote that is open, and the one that has just closed
	for i, c := range text {
		switch {
		case open != 0:
			if c == open {
				open, closed = 0, c
			}
			continue
		case (c == '"' || c == '\'') && (fresh || c == closed):
			open = c
		case c == '[':
			depth++
		case c == ']' && depth > 0:
			depth--
		case c == ',' && depth == 0:
			items, start = append(items, strings.TrimSpace(text[start:i])), i+1
		}
		fresh, closed = c == ',' || c == '[' || fresh && (c == ' ' || c == '\t'), 0
	}
	if open != 0 || depth > 0 {
		return nil, fmt.Errorf("%.80q leaves a quote or a bracket open; close it, or quote the item that holds it", text)
	}
	return append(items, strings.TrimSpace(text[start:])), nil
}

func unbracket(text string) (inner string, ok bool) {
	if strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]") {
		return text[1 : len(text)-1], true
	}
	return text, false
}

// unquote takes the quotes off an item. Inside them, a doubled one stands for itself.
func unquote(item string) string {
	for _, quote := range []string{`"`, "'"} {
		if len(item) > 1 && strings.HasPrefix(item, quote) && strings.HasSuffix(item, quote) {
			return strings.ReplaceAll(item[1:len(item)-1], quote+quote, quote)
		}
	}
	return item
}
