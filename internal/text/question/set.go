// Package question reads the question files of HTS and Merlin, and answers their
// questions about full-context labels.
//
// A question is true of a context when any of its patterns matches the whole
// context. In a pattern, * stands for any run of bytes and ? for one byte; all
// else is literal. It is a byte, not a character, because hts_engine reads it
// so, and an exported voice must walk its trees as they were trained: a Thai
// letter takes ???.
package question

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/internal/wire"
)

// Question is a named list of patterns.
type Question struct {
	Name     string   `json:"name"`
	Patterns []string `json:"patterns"`
}

// Answers holds a bit per question of a Set, for one context.
type Answers []uint64

// Yes reports the answer to the question with that index.
func (a Answers) Yes(question int) bool { return a[question>>6]>>(question&63)&1 != 0 }

// Or adds the yeses of other to a, which is empty or as long, and returns it.
func (a Answers) Or(other Answers) Answers {
	if len(a) == 0 {
		return slices.Clone(other)
	}
	for i, word := range other {
		a[i] |= word
	}
	return a
}

// Set is an ordered list of questions, safe for concurrent use.
type Set struct {
	questions []Question
	matcher   matcher
	numbers   []number // the CQS that some of the questions stand for

	// Only a set that was parsed has these.
	lines    []int
	warnings []error
}

// NewSet keeps the questions in order, less exact repeats. Two different
// questions may not share a name.
func NewSet(questions []Question) (*Set, error) {
	s, err := dedupe(questions)
	if err == nil {
		s.matcher = newMatcher(distinctPatterns(s.questions))
	}
	return s, err
}

func dedupe(questions []Question) (*Set, error) {
	s := &Set{}
	index := map[string]int{}
	for _, q := range questions {
		earlier, repeated := index[q.Name]
		switch {
		case q.Name == "":
			return nil, errors.New("a question has no name; give it one")
		case len(q.Patterns) == 0 || slices.Contains(q.Patterns, ""):
			return nil, fmt.Errorf("question %q lacks a pattern; give it one such as *-a+*", q.Name)
		case !repeated:
			index[q.Name] = len(s.questions)
			s.questions = append(s.questions, Question{q.Name, slices.Clone(q.Patterns)})
		case !slices.Equal(distinct(q.Patterns), distinct(s.questions[earlier].Patterns)):
			return nil, fmt.Errorf("two different questions are named %q; rename one", q.Name)
		}
	}
	return s, nil
}

func distinct(patterns []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(patterns)))
}

// compile builds the matcher of questions that came from outside, within the limits.
func (s *Set) compile() error {
	patterns := distinctPatterns(s.questions)
	if err := checkCost(patterns); err != nil {
		return err
	}
	s.matcher = newMatcher(patterns)
	return nil
}

// Warnings returns what the author of the file that the set was parsed from
// should know about how it was read. Each is a *textfile.Error.
func (s *Set) Warnings() []error { return s.warnings }

// Questions returns the questions, which the caller must not change.
func (s *Set) Questions() []Question { return s.questions }

// Line returns the line that a question stands on in the file that the set was
// parsed from, or 0 if that is unknown. Lines are not part of the stored form.
func (s *Set) Line(question int) int {
	if question < 0 || question >= len(s.lines) {
		return 0
	}
	return s.lines[question]
}

// Len returns the number of questions.
func (s *Set) Len() int { return len(s.questions) }

// Words returns the length of the set's Answers.
func (s *Set) Words() int { return (len(s.questions) + 63) / 64 }

// Answer overwrites the first Words elements of into with the answers for context.
func (s *Set) Answer(context string, into Answers) {
	clear(into[:s.Words()])
	s.matcher.answer(context, into)
}

var format = wire.Format{Name: "question set", Magic: "TUTTIQST", Version: 1}

// Encode returns the stored form of the set.
func (s *Set) Encode() []byte {
	w := format.NewWriter(0)
	w.Int(len(s.questions))
	for _, q := range s.questions {
		w.String(q.Name)
		w.Strings(q.Patterns)
	}
	w.Int(len(s.numbers))
	for _, n := range s.numbers {
		w.String(n.name)
		w.String(n.pattern)
		w.Int(n.first)
	}
	return w.Bytes()
}

// Decode reads what Encode wrote, if it is within the limits of a question file.
func Decode(data []byte) (*Set, error) {
	r := format.NewReader(data)
	var questions []Question
	var spent budget
	for range r.Count(16) {
		q := Question{Name: r.Text()}
		count := r.Count(8)
		for range min(count, maxPatterns+1) {
			q.Patterns = append(q.Patterns, r.Text())
		}
		if err := spent.spend(q); err != nil {
			return nil, err
		}
		questions = append(questions, q)
	}
	var numbers []number
	free := 0 // the first question of no family
	for range r.Count(24) {
		n, err := newNumber(r.Text(), r.Text())
		n.first = r.IntIn(free, len(questions)-len(n.tests()))
		if !r.Check(err == nil && len(n.pattern) <= maxWordBytes, "a CQS has a bad pattern") {
			break
		}
		numbers = append(numbers, n)
		free = n.first + len(n.tests())
	}
	if err := r.Close(); err != nil {
		return nil, err
	}
	s, err := dedupe(questions)
	if err != nil {
		return nil, err
	}
	s.numbers = numbers
	if len(s.questions) < len(questions) {
		return nil, errors.New("damaged question set: a question is repeated")
	}
	if err := s.compile(); err != nil {
		return nil, err
	}
	return s, nil
}
