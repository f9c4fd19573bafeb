// Package question reads HTS question files and answers their questions about
// full-context labels.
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

// Set is an ordered list of questions, safe for concurrent use.
type Set struct {
	questions []Question
	matcher   matcher
	lines     []int // of the questions in their file; nil unless parsed
}

// NewSet keeps the questions in order, less exact repeats. Two different
// questions may not share a name.
func NewSet(questions []Question) (*Set, error) {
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
		case !samePatterns(q, s.questions[earlier]):
			return nil, fmt.Errorf("two different questions are named %q; rename one", q.Name)
		}
	}
	s.matcher = newMatcher(s.questions)
	return s, nil
}

func samePatterns(a, b Question) bool {
	distinct := func(q Question) []string { return slices.Compact(slices.Sorted(slices.Values(q.Patterns))) }
	return slices.Equal(distinct(a), distinct(b))
}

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
		w.Int(len(q.Patterns))
		for _, pattern := range q.Patterns {
			w.String(pattern)
		}
	}
	return w.Bytes()
}

// Decode reads what Encode wrote.
func Decode(data []byte) (*Set, error) {
	r := format.NewReader(data)
	questions := make([]Question, r.Count(16))
	for i := range questions {
		q := &questions[i]
		q.Name = r.Text()
		q.Patterns = make([]string, r.Count(8))
		for j := range q.Patterns {
			q.Patterns[j] = r.Text()
		}
	}
	if err := r.Close(); err != nil {
		return nil, err
	}
	return NewSet(questions)
}
