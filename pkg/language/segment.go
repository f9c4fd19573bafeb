package language

import (
	"slices"
	"strings"
)

// token is a word, a mark, or text that cannot be read.
type token struct {
	text           string
	kind           kind   // of its first cluster
	pronunciations []code // of a word that is known
	tag            bool   // it is a slash and a part of speech
}

func (t token) unknown() bool {
	return t.pronunciations == nil && !t.tag && (t.kind == other || t.kind == spaced || t.kind == unspaced)
}

// The cost of a segmentation is that of its tokens, and each kind of cost
// outweighs any amount of the next.
const (
	unknownByteCost = 1 << 40
	wordCost        = 1 << 20
	// Lexicons made from running text list some words a second time with the full
	// stop that followed, and a sound for it.
	trailingMarkCost = 1
)

// segment cuts a folded line into the tokens that cost least. Of equal cuts it
// takes the one whose earlier words are longer.
func (r *reader) segment(line string) (tokens []token) {
	clusters := r.script.clusters(line)
	type step struct {
		token token
		next  int
		cost  int64 // from here to the end
	}
	best := make([]step, len(clusters)+1)
	for i, c := range slices.Backward(clusters) {
		t, next, cost := r.single(line, clusters, i)
		best[i] = step{t, next, cost + best[next].cost}
		for j, longer := i+1, true; j <= len(clusters) && longer; j++ {
			t := token{text: line[c.start:clusters[j-1].end], kind: c.kind}
			t.pronunciations, longer = r.lexicon.find(t.text)
			if !standsAlone(clusters, i, j) {
				t.pronunciations = slices.DeleteFunc(t.pronunciations, func(p code) bool { return r.script.spelledOut(t.text, p.syllableCount()) })
			}
			cost := wordCost + best[j].cost
			if last := clusters[j-1].kind; (last == silent || last == phraseEnd) && strings.Count(t.text, ".") < 2 {
				cost += trailingMarkCost
			}
			if len(t.pronunciations) > 0 && cost <= best[i].cost {
				best[i] = step{t, j, cost}
			}
		}
	}
	for i := 0; i < len(clusters); i = best[i].next {
		t := best[i].token
		if n := len(tokens); n > 0 && t.unknown() && tokens[n-1].unknown() && t.kind == tokens[n-1].kind {
			tokens[n-1].text += t.text
		} else {
			tokens = append(tokens, t)
		}
	}
	return tokens
}

// single reads the cluster at i without the lexicon.
func (r *reader) single(line string, clusters []cluster, i int) (t token, next int, cost int64) {
	c := clusters[i]
	t = token{text: line[c.start:c.end], kind: c.kind}
	if t.text == "/" && i > 0 && clusters[i-1].kind != space && i+1 < len(clusters) && clusters[i+1].kind == spaced {
		return token{text: line[c.start:clusters[i+1].end], tag: true}, i + 2, 0
	}
	if c.kind == spaced {
		if p := r.pronounce(t.text); p != "" {
			t.pronunciations = []code{p}
		}
	}
	switch {
	case t.unknown():
		cost = unknownByteCost * int64(len(t.text))
	case c.kind == spaced || c.kind == repeat:
		cost = wordCost
	}
	return t, i + 1, cost
}

// standsAlone reports whether no unspaced text touches the clusters from start to end.
func standsAlone(clusters []cluster, start, end int) bool {
	return (start == 0 || clusters[start-1].kind != unspaced) &&
		(end == len(clusters) || clusters[end].kind != unspaced || clusters[end-1].kind != unspaced)
}
