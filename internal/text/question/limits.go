package question

import (
	"errors"
	"fmt"
	"maps"
	"slices"
)

// The limits of a set, far above HTS's 1,500 questions and 5,400 patterns for English.
const (
	maxFileBytes = 16 << 20
	maxQuestions = 50_000
	maxPatterns  = 250_000
	maxWordBytes = 2048 // of a name or a pattern; as long as a label can be
	maxTextBytes = 32 << 20
	maxCells     = 32 << 20 // of the automaton, at 4 bytes each
	maxSteps     = 100_000  // for each byte of a label
)

type budget struct{ questions, patterns, bytes int }

func (b *budget) spend(q Question) error {
	longest := len(q.Name)
	for _, pattern := range q.Patterns {
		longest = max(longest, len(pattern))
		b.bytes += len(pattern)
	}
	b.questions++
	b.patterns += len(q.Patterns)
	b.bytes += len(q.Name)
	switch {
	case longest > maxWordBytes:
		return fmt.Errorf("a name or a pattern is over %d bytes long; shorten it", maxWordBytes)
	case b.questions > maxQuestions:
		return fmt.Errorf("there are over %d questions; remove some", maxQuestions)
	case b.patterns > maxPatterns || b.bytes > maxTextBytes:
		return fmt.Errorf("there are over %d patterns, or %d MiB of them; remove some questions",
			maxPatterns, maxTextBytes>>20)
	}
	return nil
}

// checkCost bounds the memory and the time of a matcher, before it is built.
func checkCost(patterns []*pattern) error {
	// A pattern costs up to its length wherever its keyword ends. One that has no
	// keyword, or an inner star, is tried once, at up to its length for each byte.
	atKeyword, anywhere := map[string]int{}, 0
	for _, p := range patterns {
		steps := len(p.text) + len(p.questions)
		if p.keyword == "" || p.innerStar {
			anywhere += steps
			steps = 1
		}
		atKeyword[p.keyword] += steps
	}
	var used [256]bool
	states, columns, worst := 1, 2, 0
	previous := ""
	for _, keyword := range slices.Sorted(maps.Keys(atKeyword)) {
		shared, steps := 0, 0
		for shared < min(len(keyword), len(previous)) && keyword[shared] == previous[shared] {
			shared++
		}
		for i := range len(keyword) {
			if !used[keyword[i]] {
				used[keyword[i]] = true
				columns++
			}
			steps += atKeyword[keyword[i:]]
		}
		states += len(keyword) - shared
		worst = max(worst, steps)
		previous = keyword
		if states*columns > maxCells {
			return fmt.Errorf("matching these patterns would take over %d MiB; remove some, or shorten them", 4*maxCells>>20)
		}
	}
	if anywhere+worst > maxSteps {
		return errors.New("matching these patterns could take too long; " +
			"use fewer with a * in the middle, and fewer that differ only beyond a ? or after their first 16 bytes")
	}
	return nil
}
