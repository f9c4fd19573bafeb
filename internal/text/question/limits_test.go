package question

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/testkit"
)

func lines(n int, line func(i int) string) string {
	var text strings.Builder
	for i := range n {
		text.WriteString(line(i) + "\n")
	}
	return text.String()
}

// slowest is patterns that all but match at every byte of a run of a.
func slowest(n int) string {
	return lines(n, func(i int) string { return fmt.Sprintf("QS q%d {*a*%s%d*}", i, strings.Repeat("a", 990), i) })
}

func TestLimits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	word := func() string {
		letters := make([]rune, 8)
		for i := range letters {
			letters[i] = 0x100 + random.Int32N(0x600)
		}
		return string(letters)
	}
	for _, c := range []struct{ text, want string }{
		{strings.Repeat(" ", maxFileBytes+1), "q.hed: is over 16 MiB"},
		{"QS a {" + strings.Repeat("a", maxWordBytes+1) + "}", "q.hed:1: a name or a pattern is over 2048 bytes"},
		{lines(maxQuestions+1, func(i int) string { return fmt.Sprintf("QS q%d {a}", i) }),
			"q.hed:50001: there are over 50000 questions"},
		{"QS a {" + strings.Repeat(`"a",`, 3<<20) + "}", "q.hed:1: there are over 250000 patterns"},
		{lines(40_000, func(i int) string { return fmt.Sprintf(`CQS q%d {/%d:(\d+)_}`, i, i) }),
			"there are over 250000 patterns"},
		{lines(40_000, func(i int) string { return fmt.Sprintf("QS q%d {*%s*}", i, word()) }),
			"q.hed: matching these patterns would take over 128 MiB"},
		{slowest(101), "q.hed: matching these patterns could take too long"},
		{lines(10_000, func(i int) string { return fmt.Sprintf("QS q%d {*aaaaaa?%d*}", i, i) }), "could take too long"},
	} {
		testkit.AllocatesAtMost(t, 100<<20, func() {
			if _, err := Parse("q.hed", c.text); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %v, want %s", err, c.want)
			}
		})
	}
	parse(t, lines(20_000, func(i int) string { return fmt.Sprintf("QS q%d {*/Word:%d-ประเทศไทย/*}", i, i) }))
}

// BenchmarkSlowestAnswer has the dearest set and the longest label that the limits allow.
func BenchmarkSlowestAnswer(b *testing.B) {
	s, context := parse(b, slowest(100)), strings.Repeat("a", maxWordBytes)
	answers := make(Answers, s.Words())
	for b.Loop() {
		s.Answer(context, answers)
	}
}
