// Package tone finds the tones in full-context labels, and states the tree
// structures that keep tones apart.
package tone

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Mark stands for the tone in a pattern.
const Mark = "{tone}"

// System is a language's tones, and where its labels hold them. The zero value
// is that of a language without tones.
type System struct {
	Names []string `json:"names,omitempty"` // as the labels spell them
	// Constancy and Trend each divide Names into groups, or are empty.
	Constancy [][]string `json:"constancy,omitempty"`
	Trend     [][]string `json:"trend,omitempty"`
	// Commands gives, for each tone, the polarities of its early and late command in
	// the Fujisaki model: two of + - 0, as in "0+". If it is empty, either sign serves.
	Commands []string `json:"commands,omitempty"`

	// Current is a question's pattern, such as "*/T:*_{tone}_*", with Mark in the
	// place of the syllable's tone. Previous and Next, unless empty, are the same
	// for its neighbours.
	Current  string `json:"current,omitempty"`
	Previous string `json:"previous,omitempty"`
	Next     string `json:"next,omitempty"`
	// Syllable, unless empty, is a pattern that matches the first phone of each syllable.
	Syllable string `json:"syllable,omitempty"`
}

// Tonal reports whether there are any tones.
func (s System) Tonal() bool { return len(s.Names) > 0 }

const maxTones = 32

// Validate reports the first fault of a system with tones.
func (s System) Validate() error {
	if len(s.Names) < 2 || len(s.Names) > maxTones {
		return fmt.Errorf("name from 2 to %d tones, not %d", maxTones, len(s.Names))
	}
	for i, name := range s.Names {
		if name == "" || strings.ContainsAny(name, "*?,\"{} \t\n") || slices.Contains(s.Names[:i], name) {
			return fmt.Errorf("the tone %q is empty, is given twice, or holds a space or one of * ? , \" { }; "+
				"spell each once, as the labels do", name)
		}
	}
	for _, structure := range []string{Constancy, Trend} {
		groups := s.groups(structure)
		if len(groups) > 0 && (slices.ContainsFunc(groups, func(group []string) bool { return len(group) == 0 }) ||
			!slices.Equal(slices.Sorted(slices.Values(slices.Concat(groups...))), slices.Sorted(slices.Values(s.Names)))) {
			return fmt.Errorf("the %s groups are %v; put each of the tones %v into exactly one", structure, groups, s.Names)
		}
	}
	malformed := func(pair string) bool { return len(pair) != 2 || strings.Trim(pair, "+-0") != "" }
	if len(s.Commands) > 0 && (len(s.Commands) != len(s.Names) || slices.ContainsFunc(s.Commands, malformed)) {
		return fmt.Errorf("the commands are %q; give each of the tones %v two of + - 0, in quotes, as in \"0+\"",
			s.Commands, s.Names)
	}
	if s.Current == "" {
		return errors.New("no pattern says where the labels hold the tone; give one such as */T:" + Mark + "/*")
	}
	for _, pattern := range []string{s.Current, s.Previous, s.Next} {
		if pattern != "" && strings.Count(pattern, Mark) != 1 {
			return fmt.Errorf("the pattern %q must hold %s once, as in */T:%[2]s/*", pattern, Mark)
		}
	}
	for _, pattern := range []string{s.Current, s.Previous, s.Next, s.Syllable} {
		if strings.ContainsAny(strings.Replace(pattern, Mark, "", 1), ",\"{} \t\n") {
			return fmt.Errorf("the pattern %q holds a space or one of , \" { }, which no question can; write ? for it", pattern)
		}
	}
	return nil
}
