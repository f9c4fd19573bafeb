package phonology

import (
	"fmt"
	"strconv"
	"strings"
)

var toneQuestions = append(equals(High, Falling), toneClasses...)

// Questions returns the question set for the labels, as the text of a .hed file.
func Questions() string {
	var hed strings.Builder
	for i, f := range fields {
		before, after := "", ""
		if i > 0 {
			before = "*" + f.prefix
		}
		if i+1 < len(fields) {
			after = fields[i+1].prefix + "*"
		}
		for _, c := range f.classes {
			patterns := before + strings.Join(c.members, after+","+before) + after
			fmt.Fprintf(&hed, "QS %q {%s}\n", f.name+c.name, patterns)
		}
	}
	return hed.String()
}

func identities(values ...string) (classes []class) {
	for _, v := range values {
		classes = append(classes, class{v, []string{v}})
	}
	return classes
}

func equals(first, last int) (classes []class) {
	for n := first; n <= last; n++ {
		classes = append(classes, class{"==" + strconv.Itoa(n), []string{strconv.Itoa(n)}})
	}
	return classes
}

// counts asks for the first three positions, and for each upper bound.
func counts(most int) []class {
	classes, members := equals(1, 3), []string{"1"}
	for n := 2; n < most; n++ {
		members = append(members, strconv.Itoa(n))
		classes = append(classes, class{"<=" + strconv.Itoa(n), members})
	}
	return classes
}
