package question

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/textfile"
)

// definition is a QS or a CQS as it was written.
type definition struct {
	Question
	line    int
	numeric bool // CQS
}

// isFragment tells Merlin's substring patterns, such as -aa+, from whole
// labels, such as pau or h#, by a field separator at either end.
func isFragment(pattern string) bool {
	return len(pattern) > 1 && !strings.Contains(pattern, "*") &&
		(strings.ContainsAny(pattern[:1], "-+^=_/~|&$!;#:") || strings.ContainsAny(pattern[len(pattern)-1:], "-+^=_/|&$!;"))
}

// translator makes HTS's questions of a file's definitions.
type translator struct {
	Set
	file   string
	merlin bool
	budget budget
	seen   map[string]bool // each definition, to drop repeats
	named  map[string]int  // the line of each question
}

func translate(file string, definitions []definition) (*Set, error) {
	t := translator{file: file, seen: map[string]bool{}, named: map[string]int{}}
	t.chooseDialect(definitions)
	for _, d := range definitions {
		if err := t.add(d); err != nil {
			return nil, textfile.Errorf(file, d.line, "%v", err)
		}
	}
	if err := t.compile(); err != nil {
		return nil, textfile.Errorf(file, 0, "%v", err)
	}
	set := t.Set // without the maps
	return &set, nil
}

// chooseDialect takes a file for Merlin's if it holds what has no use in HTS: a
// CQS, or a pattern that as a whole label would never match.
func (t *translator) chooseDialect(definitions []definition) {
	if slices.ContainsFunc(definitions, func(d definition) bool { return d.numeric }) {
		t.merlin = true
		return
	}
	for _, d := range definitions {
		if i := slices.IndexFunc(d.Patterns, isFragment); i >= 0 {
			t.merlin = true
			t.warn(d.line, "the pattern %.40q is part of a label, so the file is read as Merlin's, "+
				"where a pattern without * matches anywhere; if it is HTS's, write %.42q", d.Patterns[i], "*"+d.Patterns[i]+"*")
			return
		}
	}
}

func (t *translator) warn(line int, format string, args ...any) {
	t.warnings = append(t.warnings, textfile.Errorf(t.file, line, format, args...))
}

func (t *translator) add(d definition) error {
	key := fmt.Sprintf("%t %q %q", d.numeric, d.Name, distinct(d.Patterns))
	if t.seen[key] {
		return nil
	}
	t.seen[key] = true
	if d.numeric {
		return t.addNumber(d)
	}
	if t.merlin {
		for i, pattern := range d.Patterns {
			d.Patterns[i] = fromMerlin(pattern, strings.Contains(d.Name, "LL-"))
		}
	}
	return t.addQuestion(d.Question, d.line)
}

// fromMerlin returns the HTS pattern that matches what Merlin's does.
func fromMerlin(pattern string, atStart bool) string {
	if !strings.Contains(pattern, "*") {
		pattern = "*" + pattern + "*"
	}
	if anchored := strings.TrimLeft(pattern, "*"); atStart && anchored != "" {
		return anchored
	}
	return pattern
}

func (t *translator) addNumber(d definition) error {
	if len(d.Patterns) > 1 {
		return fmt.Errorf("CQS %q has several patterns; give each a CQS of its own", d.Name)
	}
	n, err := newNumber(d.Name, d.Patterns[0])
	if err != nil {
		return fmt.Errorf("the pattern of CQS %q %w", d.Name, err)
	}
	if strings.Contains(n.before+n.after, `\`) {
		t.warn(d.line, "the backslash beside the number in CQS %q is plain text, as in Merlin, "+
			"so only labels with a backslash match; remove it, and end the pattern with the number if that ends the label",
			d.Name)
	}
	n.first = len(t.questions)
	t.numbers = append(t.numbers, n)
	for _, q := range n.family() {
		if err := t.addQuestion(q, d.line); err != nil {
			return err
		}
	}
	return nil
}

func (t *translator) addQuestion(q Question, line int) error {
	if t.merlin && t.named[q.Name] != 0 { // Merlin has no use for names, and its files repeat them
		q.Name = fmt.Sprintf("%s#%d", q.Name, line)
	}
	if first := t.named[q.Name]; first != 0 {
		return fmt.Errorf("question %q has other patterns on line %d; rename one of the two", q.Name, first)
	}
	t.named[q.Name] = line
	t.questions = append(t.questions, q)
	t.lines = append(t.lines, line)
	return t.budget.spend(q)
}
