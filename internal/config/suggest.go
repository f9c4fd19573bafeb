package config

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// nearest returns the candidate that name is most likely a typo of, or "".
// Both are compared by the part that view returns.
func nearest(name string, candidates []string, view func(string) string) (best string) {
	name = view(name)
	if len(name) > 200 {
		return ""
	}
	least := min(len(name)/3+1, 3) + 1
	for _, candidate := range candidates {
		seen := view(candidate)
		distance := levenshtein.ComputeDistance(name, seen)
		if len(name) >= 4 && strings.HasPrefix(seen, name) { // cut short
			distance = min(distance, 2)
		}
		if distance < least {
			best, least = candidate, distance
		}
	}
	return best
}

// Nearest returns the candidate that name is most likely a typo of, or "".
func Nearest(name string, candidates []string) string {
	return nearest(name, candidates, strings.ToLower)
}

func lastPart(key string) string { return key[strings.LastIndexByte(key, '.')+1:] }

// suggestKey tries the likeliest mistakes first: the wrong section, a typo in
// the key's last part, a typo anywhere, and then a typo in the wrong section.
func (all schema) suggestKey(name string) string {
	var everything, namesakes []string
	for pending := all.below(""); len(pending) > 0; pending = append(pending[1:], all.below(pending[0])...) {
		everything = append(everything, pending[0])
		if lastPart(pending[0]) == lastPart(name) {
			namesakes = append(namesakes, pending[0])
		}
	}
	section := name
	for all.below(section) == nil && section != "" {
		section = section[:max(strings.LastIndexByte(section, '.'), 0)]
	}
	siblings := all.below(section)

	guesses := []string{nearest(name, namesakes, strings.ToLower), strings.Join(namesakes, " or ")}
	if strings.TrimPrefix(name, section+".") == lastPart(name) {
		guesses = append(guesses, nearest(name, siblings, lastPart))
	}
	guesses = append(guesses, nearest(name, everything, strings.ToLower), nearest(name, everything, lastPart))
	for _, guess := range guesses {
		if guess != "" {
			return fmt.Sprintf("did you mean %s?", guess)
		}
	}
	return "the keys here are " + strings.Join(siblings, ", ")
}

func suggestVariable(name string, known []string) string {
	bare := func(name string) string { return strings.ToUpper(strings.TrimPrefix(name, variablePrefix)) }
	meant := nearest(name, known, bare)
	// Failing that, the section is wrong or missing: take the longest ending that matches.
	for ending, more := bare(name), true; meant == "" && more; _, ending, more = strings.Cut(ending, "_") {
		for _, candidate := range known {
			if meant == "" && strings.HasSuffix(candidate, "_"+ending) {
				meant = candidate
			}
		}
	}
	if meant == "" {
		return "unset it"
	}
	return fmt.Sprintf("did you mean %s?", meant)
}
