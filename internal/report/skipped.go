package report

import (
	"cmp"
	"regexp"
	"slices"
)

const maxReasons = 5

// A reason counts the files that were skipped for much the same cause.
type reason struct {
	Example string
	Files   int
}

// variableParts matches what varies within one cause: quotations, paths and numbers.
var variableParts = regexp.MustCompile(`"[^"]*"|\S*(?:[/\\\d]|\.\w)\S*`)

// Reasons returns the most frequent causes that recur, unless the files
// are few enough to read.
func (p trainingPage) Reasons() (reasons []reason) {
	if len(p.Skipped) <= 2*maxReasons {
		return nil
	}
	index := map[string]int{}
	for _, s := range p.Skipped {
		cause := variableParts.ReplaceAllString(s.Reason, "#")
		if _, seen := index[cause]; !seen {
			index[cause] = len(reasons)
			reasons = append(reasons, reason{Example: s.Reason})
		}
		reasons[index[cause]].Files++
	}
	reasons = slices.DeleteFunc(reasons, func(r reason) bool { return r.Files == 1 })
	slices.SortStableFunc(reasons, func(a, b reason) int { return cmp.Compare(b.Files, a.Files) })
	return reasons[:min(len(reasons), maxReasons)]
}
