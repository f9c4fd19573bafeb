package decode

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// HTK returns the graph in HTK's standard lattice format, with words on the links.
// Nodes have no times, since each stands for all times at which its words may end.
func (g Graph) HTK(utterance string) []byte {
	b := []byte("VERSION=1.0\n")
	if utterance != "" {
		b = fmt.Appendf(b, "UTTERANCE=%s\n", htkString(utterance))
	}
	b = fmt.Appendf(b, "N=%d L=%d\n", g.Nodes, len(g.Arcs))
	for node := range g.Nodes {
		b = fmt.Appendf(b, "I=%d\n", node)
	}
	for j, a := range g.Arcs {
		word := "!NULL"
		if a.Word != boundary {
			word = htkString(a.Word)
		}
		b = fmt.Appendf(b, "J=%d S=%d E=%d W=%s a=%s\n", j, a.From, a.To, word, formatScore(a.Score))
	}
	return b
}

func formatScore(score float64) string { return strconv.FormatFloat(score, 'f', -1, 64) }

// htkString escapes by HTK's rules. Spaces become octal, so that readers that only split lines are right too.
func htkString(text string) string {
	var b []byte
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		switch {
		case r == '\\' || len(b) == 0 && strings.ContainsRune(`"'!`, r):
			b = append(b, '\\', byte(r))
		case r == utf8.RuneError || unicode.IsSpace(r) || unicode.IsControl(r):
			for i := range size {
				b = fmt.Appendf(b, `\%03o`, text[i])
			}
		default:
			b = append(b, text[:size]...)
		}
		text = text[size:]
	}
	return string(b)
}

// DOT returns the graph for Graphviz.
func (g Graph) DOT(utterance string) []byte {
	b := fmt.Appendf(nil, "digraph words {\n\tlabel=\"%s\";\n\trankdir=LR;\n\tnode [shape=circle];\n",
		dotString(utterance))
	if g.Nodes > 0 {
		b = fmt.Appendf(b, "\t%d [shape=doublecircle];\n", g.Nodes-1)
	}
	for _, a := range g.Arcs {
		b = fmt.Appendf(b, "\t%d -> %d [label=\"%s\\n%s\"];\n", a.From, a.To, dotString(a.Word), formatScore(a.Score))
	}
	return append(b, "}\n"...)
}

// Graphviz reads escapes and entities in labels.
var dotEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;")

// dotString replaces what no picture can show.
func dotString(text string) string {
	return dotEscapes.Replace(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return utf8.RuneError
		}
		return r
	}, text))
}
