package tone

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/text/label"
	"github.com/tutti-speech/tutti/internal/text/question"
)

// The structures of a tree. All but Single give each group of tones a subtree.
// All give pauses one. Otherwise a question such as "at most two phrases follow",
// which is false of pauses, may separate them from speech in training, and then
// send a longer sentence's phones to the pauses' leaves.
const (
	Single    = "single"
	Simple    = "simple" // each tone is a group
	Constancy = "constancy"
	Trend     = "trend"
)

func (s System) groups(structure string) [][]string {
	switch structure {
	case Simple:
		return slices.Collect(slices.Chunk(s.Names, 1))
	case Constancy:
		return s.Constancy
	case Trend:
		return s.Trend
	}
	return nil
}

// rootQuestions returns the questions that a structure asks first. The first group comes
// last, so that a tone without data takes its subtree.
func (s System) rootQuestions(structure string) (questions []question.Question) {
	groups := s.groups(structure)
	if len(groups) == 0 && structure != Single {
		return nil
	}
	questions = append(questions, question.Question{Name: "Is-Pause", Patterns: label.PausePatterns()})
	for _, group := range slices.Backward(groups) {
		questions = append(questions, toneQuestion("Has", s.Current, group))
	}
	return questions
}

func toneQuestion(verb, pattern string, tones []string) question.Question {
	q := question.Question{Name: verb + "-Tone-" + strings.Join(tones, "|")}
	for _, name := range tones {
		q.Patterns = append(q.Patterns, strings.Replace(pattern, Mark, name, 1))
	}
	return q
}

// WithQuestions returns a set that also has the questions of every structure, so
// that all structures can share what is computed from it, and one for each tone
// of the neighbours.
func (s System) WithQuestions(set *question.Set) (*question.Set, error) {
	all := slices.Clone(set.Questions())
	for _, structure := range []string{Single, Simple, Constancy, Trend} {
		all = append(all, s.rootQuestions(structure)...)
	}
	for _, neighbour := range []struct{ verb, pattern string }{{"After", s.Previous}, {"Before", s.Next}} {
		for _, tone := range s.groups(Simple) {
			q := toneQuestion(neighbour.verb, neighbour.pattern, tone)
			same := func(other question.Question) bool { return slices.Equal(other.Patterns, q.Patterns) }
			if neighbour.pattern != "" && !slices.ContainsFunc(all, same) {
				all = append(all, q)
			}
		}
	}
	whole, err := question.NewSet(all)
	if err != nil { // as with the questions of an exported voice
		return nil, fmt.Errorf("the questions already ask about tones, in other places than these patterns give; "+
			"correct the patterns, or else: %w", err)
	}
	return whole, nil
}

// Fixed returns the questions that a structure asks first, as indices into a set
// from WithQuestions.
func (s System) Fixed(structure string, set *question.Set) (fixed []int32, err error) {
	root := s.rootQuestions(structure)
	if len(root) == 0 {
		return nil, fmt.Errorf("no groups of tones are given for the structure %s", structure)
	}
	for _, q := range root {
		i := slices.IndexFunc(set.Questions(), func(other question.Question) bool { return other.Name == q.Name })
		if i < 0 {
			return nil, fmt.Errorf("the question %s is missing", q.Name)
		}
		fixed = append(fixed, int32(i))
	}
	return fixed, nil
}
