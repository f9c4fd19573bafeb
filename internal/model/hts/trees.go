package hts

import (
	"fmt"
	"strings"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/text/question"
)

// firstState is the number that every HTS file gives to the first emitting state.
const firstState = 2

// bankSet is the banks that share a tree file: a stream's five, or the durations.
type bankSet struct {
	name  string
	banks []hsmm.Bank
}

func outputSets(m *hsmm.Model) []bankSet {
	var sets []bankSet
	for s, stream := range m.Streams {
		sets = append(sets, bankSet{stream.Name, m.Banks[s*hsmm.States:][:hsmm.States]})
	}
	return sets
}

func durationSet(m *hsmm.Model) bankSet { return bankSet{"dur", m.Banks[m.DurationBank():]} }

// leafName ends in the leaf's number from 1, by which hts_engine finds its density.
func (set bankSet) leafName(state, leaf int) string {
	return fmt.Sprintf("%s_s%d_%d", set.name, firstState+state, leaf+1)
}

// trees returns the text of a tree file: the questions that the trees ask, then
// the trees. scope follows the state in each tree's header.
func (set bankSet) trees(questions *question.Set, s syntax, scope string) (string, error) {
	names := make([]string, questions.Len())
	for _, bank := range set.banks {
		for _, node := range bank.Tree.Nodes {
			names[node.Question] = questionName(questions, int(node.Question))
		}
	}
	var text strings.Builder
	for i, name := range names {
		if name == "" {
			continue
		}
		patterns, err := s.patterns(questions.Questions()[i])
		if err != nil {
			return "", err
		}
		fmt.Fprintf(&text, "QS %s { %s }\n", name, patterns)
	}
	for state, bank := range set.banks {
		child := func(c tree.Child) string {
			if c.IsLeaf() {
				return `"` + set.leafName(state, c.Index()) + `"`
			}
			return fmt.Sprint(-c.Index())
		}
		fmt.Fprintf(&text, "\n{*}[%d]%s\n", firstState+state, scope)
		if root := bank.Tree.Root(); root.IsLeaf() {
			fmt.Fprintf(&text, "   %s\n", child(root))
			continue
		}
		// Nodes are numbered depth first, so each row follows the one that names it.
		text.WriteString("{\n")
		for i, node := range bank.Tree.Nodes {
			fmt.Fprintf(&text, " %4d %s %s %s\n", -i, names[node.Question], child(node.No), child(node.Yes))
		}
		text.WriteString("}\n")
	}
	return text.String(), nil
}
