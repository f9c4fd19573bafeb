package codeword

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/text/question"
)

// test asks whether a codeword lies from low to high.
type test struct {
	name      string
	low, high byte
}

var tests = func() (tests []test) {
	for digit := byte('0'); digit < '0'+Levels; digit++ {
		tests = append(tests, test{"==" + string(digit), digit, digit})
		if '0' < digit && digit < '0'+Levels-1 {
			tests = append(tests, test{"<=" + string(digit), '0', digit})
		}
	}
	return tests
}()

// Len returns the number of questions about the fields.
func (fields Fields) Len() int { return len(fields.keys()) * len(tests) }

// FieldOf returns the field that each of their questions asks about.
func (fields Fields) FieldOf() (of []int) {
	for _, key := range fields.keys() {
		of = append(of, slices.Repeat([]int{key.field}, len(tests))...)
	}
	return of
}

// Extend returns a set for labels that carry the fields: the plain set's
// questions, which answer as they did, and then those about the fields. A plain
// pattern that the fields could disturb, such as *-1, is tied to their start.
func (fields Fields) Extend(plain *question.Set) (*question.Set, error) {
	keys := fields.keys()
	template := template(keys)
	questions := mapPatterns(plain.Questions(), func(pattern string) string {
		if affectedBySuffix(pattern, template) {
			return pattern + mark + "*"
		}
		return pattern
	})
	for _, key := range keys {
		for _, t := range tests {
			q := question.Question{Name: "Codeword-" + key.name + t.name}
			for digit := t.low; digit <= t.high; digit++ {
				q.Patterns = append(q.Patterns, fmt.Sprintf("*/%s:%c/*", key.name, digit))
			}
			questions = append(questions, q)
		}
	}
	set, err := question.NewSet(questions)
	if err != nil || set.Len() != len(questions) {
		return nil, errors.New("the questions already ask about codewords; remove those named Codeword-…")
	}
	return set, nil
}

// Plain undoes Extend.
func (fields Fields) Plain(extended *question.Set) *question.Set {
	if len(fields) == 0 {
		return extended
	}
	questions := mapPatterns(extended.Questions()[:extended.Len()-fields.Len()], func(pattern string) string {
		return cmp.Or(strings.TrimSuffix(pattern, mark+"*"), pattern)
	})
	set, _ := question.NewSet(questions) // they were part of one, and no pattern is empty
	return set
}

func mapPatterns(questions []question.Question, f func(string) string) []question.Question {
	questions = slices.Clone(questions)
	for i, q := range questions {
		questions[i].Patterns = nil
		for _, pattern := range q.Patterns {
			questions[i].Patterns = append(questions[i].Patterns, f(pattern))
		}
	}
	return questions
}

// affectedBySuffix reports whether a suffix could change what a pattern says of a label:
// if the pattern is tied to the label's end, or its last piece could end in the suffix.
func affectedBySuffix(pattern, template string) bool {
	if !strings.HasSuffix(pattern, "*") {
		return true
	}
	pattern = strings.TrimRight(pattern, "*")
	piece := []byte(pattern[strings.LastIndex(pattern, "*")+1:])
	matches := func(b, inTemplate byte) bool { return b == '?' || fits(b, inTemplate) }
	for end := 1; end <= len(template) && len(piece) > 0; end++ {
		n := min(end, len(piece))
		if slices.EqualFunc(piece[len(piece)-n:], []byte(template[end-n:end]), matches) {
			return true
		}
	}
	return false
}

// Answer returns tokens that answer an extended set as their labels would with
// these codewords. It keeps their answers to the first plain questions.
func (fields Fields) Answer(tokens []acoustic.Token, codes Codes, plain int) []acoustic.Token {
	tokens = slices.Clone(tokens)
	words := (plain + fields.Len() + 63) / 64
	all := make([]uint64, words*len(tokens))
	for i, values := range tokenValues(fields.keys(), tokens, codes) {
		answers, q := all[i*words:][:words], plain
		copy(answers[:(plain+63)/64], tokens[i].Answers)
		answers[plain/64] &= 1<<(plain%64) - 1
		for _, value := range values {
			for _, t := range tests {
				if t.low <= value && value <= t.high {
					answers[q/64] |= 1 << (q % 64)
				}
				q++
			}
		}
		tokens[i].Answers = answers
	}
	return tokens
}
