package coordinator

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/textfile"
)

// Problem is something wrong with one of the user's files. Its Reason ends in the remedy.
type Problem struct {
	File   string `json:"file"`
	Line   int    `json:"line"` // 0 for the whole file
	Reason string `json:"reason"`
	// LeftOut is false of a file that is used all the same.
	LeftOut bool `json:"unusable"`
}

func (p Problem) String() string { return textfile.Errorf(p.File, p.Line, "%s", p.Reason).Error() }

// problems lists those of every kind, by file and line.
func (d *dataset) problems() []Problem {
	all := []Problem{}
	for _, s := range d.allSkipped() {
		all = append(all, Problem{s.File, s.Line, s.Reason, true})
	}
	for _, s := range d.doubts {
		all = append(all, Problem{s.File, s.Line, s.Reason, false})
	}
	for _, q := range d.unmatched() {
		if q.misfit {
			reason := fmt.Sprintf("the question %q never matches, and the labels have no place that it could ask about; correct its delimiters, or remove it", q.Name)
			all = append(all, Problem{d.input.QuestionFile, q.Line, reason, false})
		}
	}
	slices.SortStableFunc(all, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.File, b.File), a.Line-b.Line, cmp.Compare(a.Reason, b.Reason))
	})
	return all
}

// Unmatched is a question of the user's that is true of no label.
type Unmatched struct {
	Name string `json:"name"`
	Line int    `json:"line"`

	misfit bool // it could be true of no label in this format
}

// landmark matches what a pattern says of a label's format, and not of a value:
// a key such as /B:, and a delimiter just inside an outer star.
var landmark = regexp.MustCompile(`/[A-Za-z0-9]+:|^\*[^\pL\pM\pN*?/]|[^\pL\pM\pN*?:]\*$`)

func (d *dataset) unmatched() []Unmatched {
	all := []Unmatched{}
	if d.input.given == nil || len(d.Matched) == 0 {
		return all
	}
	fits := func(pattern string) bool {
		return question.Match("*"+strings.Join(landmark.FindAllString(pattern, -1), "*")+"*", d.Example)
	}
	// A question about a number has become many, which share its line.
	given, settled := d.input.given, map[int]bool{}
	for i := range given.Len() {
		settled[given.Line(i)] = settled[given.Line(i)] || d.Matched.Yes(i)
	}
	for i, q := range given.Questions() {
		if line := given.Line(i); !settled[line] {
			all, settled[line] = append(all, Unmatched{q.Name, line, !slices.ContainsFunc(q.Patterns, fits)}), true
		}
	}
	return all
}

// warnedOf is how many files a run names, of those that it finds at one time.
const warnedOf = 5

// warnOfProblems shows the first few, before the work that they may spoil.
func (d *dataset) warnOfProblems(r *run) {
	problems := d.problems()
	for _, p := range problems[:min(warnedOf, len(problems))] {
		if p.LeftOut {
			r.warn("left out %v", p)
		} else {
			r.warn("%v", p)
		}
	}
	if len(problems) > warnedOf {
		r.warn("and %d more problems; `tutti check` and summary.json list them all", len(problems)-warnedOf)
	}
}
