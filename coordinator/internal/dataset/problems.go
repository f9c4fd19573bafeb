package dataset

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/text/question"
)

// Problems lists those of every kind, by file and line.
func (d *Dataset) Problems() []result.Problem {
	all := slices.Concat(LeftOut(d.Skipped()), asProblems(d.warnings, false))
	_, misfits := d.unmatched()
	for _, q := range misfits {
		reason := fmt.Sprintf("the question %q never matches, and the labels have no place that it could ask about; "+
			"correct its delimiters, or remove it", q.Name)
		all = append(all, result.Problem{File: d.Input.QuestionFile, Line: q.Line, Reason: reason})
	}
	slices.SortStableFunc(all, func(a, b result.Problem) int {
		return cmp.Or(cmp.Compare(a.File, b.File), a.Line-b.Line, cmp.Compare(a.Reason, b.Reason))
	})
	return append([]result.Problem{}, all...)
}

// LeftOut returns skipped files as problems.
func LeftOut(skipped []corpus.Skipped) []result.Problem { return asProblems(skipped, true) }

func asProblems(faults []corpus.Skipped, leftOut bool) (problems []result.Problem) {
	for _, s := range faults {
		problems = append(problems, result.Problem{File: s.File, Line: s.Line, Reason: s.Reason, LeftOut: leftOut})
	}
	return problems
}

// WarnOf is the one place that warns of faulty files. Those that are used all the same matter only to learning.
func (d *Dataset) WarnOf(t *engine.Task, problems []result.Problem) {
	const few = 5
	for i, p := range problems {
		switch {
		case i == few && d.Input.FewWarnings:
			t.Warn("and %d more problems; summary.json lists them all", len(problems)-few)
			return
		case p.LeftOut:
			t.Warn("left out %v", p)
		case d.Input.Teaches():
			t.Warn("%v", p)
		}
	}
}

// delimiters matches what a pattern says of a label's format, and not of a value:
// a key such as /B:, and a delimiter just inside an outer star.
var delimiters = regexp.MustCompile(`/[A-Za-z0-9]+:|^\*[^\pL\pM\pN*?/]|[^\pL\pM\pN*?:]\*$`)

// unmatched lists the user's questions that are true of no label, and those of
// them that could be true of none in this format.
func (d *Dataset) unmatched() (all, misfits []result.Unmatched) {
	all = []result.Unmatched{}
	given := d.Input.GivenQuestions
	if given == nil || len(d.Matched) == 0 {
		return all, nil
	}
	fits := func(pattern string) bool {
		return question.Match("*"+strings.Join(delimiters.FindAllString(pattern, -1), "*")+"*", d.Example)
	}
	// A question about a number has become many, which share its line.
	done := map[int]bool{}
	for i := range given.Len() {
		done[given.Line(i)] = done[given.Line(i)] || d.Matched.Yes(i)
	}
	for i, q := range given.Questions() {
		own := result.Unmatched{Name: q.Name, Line: given.Line(i)}
		if done[own.Line] {
			continue
		}
		done[own.Line] = true
		all = append(all, own)
		if !slices.ContainsFunc(q.Patterns, fits) {
			misfits = append(misfits, own)
		}
	}
	return all, misfits
}
