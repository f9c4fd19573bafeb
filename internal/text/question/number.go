package question

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// number is a CQS of Merlin's, which asks for the number between two texts.
// Trees need yes or no, so it stands for a family of questions.
type number struct {
	name, pattern string
	first         int // the family's first question in its set

	before, after  string
	atStart, atEnd bool
	alphabet       string // of the number
}

const (
	digits         = "0123456789"
	maxNumberBytes = 32
)

var captures = []struct{ text, alphabet string }{
	{`(\d+)`, digits}, {`([\d\.]+)`, digits + "."}, {`([\d.]+)`, digits + "."}, {`([-\d]+)`, digits + "-"},
}

func newNumber(name, pattern string) (n number, err error) {
	n.name, n.pattern = name, pattern
	body := strings.Trim(pattern, "*")
	for _, capture := range captures {
		if before, after, found := strings.Cut(body, capture.text); found {
			n.before, n.after, n.alphabet = before, after, capture.alphabet
		}
	}
	starred := strings.Contains(pattern, "*")
	n.atStart = starred && !strings.HasPrefix(pattern, "*")
	n.atEnd = (starred || n.after == "") && !strings.HasSuffix(pattern, "*")
	switch around := n.before + n.after; {
	case n.alphabet == "" || strings.Contains(around, `\d`):
		return n, errors.New(`does not capture one number; write (\d+), ([\d\.]+) or ([-\d]+) once, as in {/A:(\d+)_}`)
	case strings.ContainsAny(around, "*?"):
		return n, errors.New("has a wildcard within it; " +
			"write only the text on either side of the number, or a QS for each value")
	case n.before == "" && !n.atStart, n.after == "" && !n.atEnd, n.after != "" && strings.Contains(digits, n.after[:1]):
		return n, errors.New(`does not say where the number starts and ends, so wildcards cannot tell 1 from 11; ` +
			`write the delimiters on both sides, as in {/A:(\d+)_}`)
	}
	return n, nil
}

// rangeTest is a question of a family: whether the number lies in a range.
type rangeTest struct {
	suffix    string // of the name
	low, high int
}

// The steps grow, as what matters about a large count is only its size.
var unsignedTests, signedTests = newTests(0), newTests(-30)

func newTests(minValue int) (tests []rangeTest) {
	for v := max(minValue, -9); v <= 9; v++ {
		tests = append(tests, rangeTest{"==" + strconv.Itoa(v), v, v})
	}
	for v := minValue + 1; v <= 99; v++ {
		if size := max(v, -v); size <= 16 || slices.Contains([]int{20, 25, 30, 40, 50, 70, 99}, size) {
			tests = append(tests, rangeTest{"<=" + strconv.Itoa(v), minValue, v})
		}
	}
	return tests
}

func (n *number) tests() []rangeTest {
	if strings.Contains(n.alphabet, "-") {
		return signedTests
	}
	return unsignedTests
}

// family spells out each value, as ? would also match the x of an undefined field.
func (n *number) family() (questions []Question) {
	before, after := n.before, n.after
	if !n.atStart {
		before = "*" + before
	}
	if !n.atEnd {
		after += "*"
	}
	spellings := map[int][]string{}
	for _, t := range n.tests() {
		q := Question{Name: n.name + t.suffix}
		for v := t.low; v <= t.high; v++ {
			if spellings[v] == nil {
				spellings[v] = []string{before + strconv.Itoa(v) + after}
				if 0 <= v && v <= 9 {
					spellings[v] = append(spellings[v], before+"0"+strconv.Itoa(v)+after)
				}
			}
			q.Patterns = append(q.Patterns, spellings[v]...)
		}
		questions = append(questions, q)
	}
	return questions
}

// find returns what Merlin captures: the number at the first match, or "".
func (n *number) find(context string) string {
	for from := 0; from < len(context); from++ {
		skip := strings.Index(context[from:], n.before)
		from += skip
		if skip < 0 || n.atStart && from > 0 {
			break
		}
		rest, length := context[from+len(n.before):], 0
		for length < min(len(rest), maxNumberBytes) && strings.IndexByte(n.alphabet, rest[length]) >= 0 {
			length++
		}
		for ; length > 0; length-- {
			if tail, ok := strings.CutPrefix(rest[length:], n.after); ok && (!n.atEnd || tail == "") {
				return rest[:length]
			}
		}
	}
	return ""
}

// Difference is a CQS whose answers for a label disagree with the number that
// Merlin reads there.
type Difference struct {
	Name   string // of the CQS
	Merlin string // the number as it stands in the label
}

func (d Difference) String() string {
	return fmt.Sprintf("CQS %q is %s here to Merlin, and tutti's questions see another value, or several; "+
		"wildcards find whole numbers only, and at every match, so write more of the text around the number in its pattern",
		d.Name, d.Merlin)
}

// Differences takes a context and its answers, and returns the set's CQS that
// wildcards could not express for it: those that match in several places, or that
// find a fraction, say. If there are none, the answers are those of Merlin's numbers.
func (s *Set) Differences(context string, answers Answers) (found []Difference) {
	for i := range s.numbers {
		n := &s.numbers[i]
		text := n.find(context)
		if text == "" { // then no pattern matches either
			continue
		}
		value, err := strconv.ParseFloat(text, 64)
		for j, t := range n.tests() {
			want := err == nil && value <= float64(t.high) && (t.low < t.high || value == float64(t.low))
			if answers.Yes(n.first+j) != want {
				found = append(found, Difference{n.name, text})
				break
			}
		}
	}
	return found
}
