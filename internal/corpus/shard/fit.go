package shard

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/tutti-speech/tutti/internal/acoustic"
)

// CountTokens adds tokens to the counts of their phones, and returns how many
// answer no to every question.
func CountTokens(tokens []acoustic.Token, phones map[string]int) (unanswered int) {
	for _, token := range tokens {
		phones[token.Phone]++
		if !slices.ContainsFunc(token.Answers, func(word uint64) bool { return word != 0 }) {
			unanswered++
		}
	}
	return unanswered
}

// CheckFit takes what CountTokens counted, and a model's phones or nil. It returns
// the phones that the model lacks, or an error if the labels are of another kind
// altogether. A few new phones are no error, since the trees give them models.
func CheckFit(phones map[string]int, unanswered int, known []string) (unknown []string, err error) {
	tokens, unknownTokens := 0, 0
	for _, phone := range slices.Sorted(maps.Keys(phones)) {
		tokens += phones[phone]
		if known != nil && !slices.Contains(known, phone) {
			unknown = append(unknown, strconv.Quote(phone))
			unknownTokens += phones[phone]
		}
	}
	switch {
	case 4*unknownTokens > tokens:
		return nil, fmt.Errorf("the model never heard %d%% of the phones, such as %s; "+
			"give labels like those that it was trained on", 100*unknownTokens/tokens, unknown[0])
	case 2*unanswered > tokens:
		return nil, errors.New("no question is true of most of the phones; " +
			"give full-context labels in the format that the questions ask about")
	}
	return unknown, nil
}
