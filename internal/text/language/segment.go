package language

import (
	"math/bits"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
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

func (t token) shortWord() bool {
	return t.kind == unspaced && !t.unknown() && utf8.RuneCountInString(t.text) <= 2
}

// The cost of a segmentation is that of its tokens. Unknown text outweighs any
// number of words, and a word any amount of rarity.
const (
	unknownByteCost = 1 << 44
	wordCost        = 1 << 24
	maxRarityCost   = 32
)

// entryCost is the cost of a word that is a prefix of so many entries. A lexicon has
// no counts, but a common word starts many compounds, and a fragment few.
func entryCost(word string, last kind, prefixCount int) int64 {
	cost := wordCost + maxRarityCost - int64(bits.Len(uint(prefixCount)))
	// Lexicons made from running text list some words again with the full stop
	// that followed, and a sound for it. More dots make an abbreviation.
	if (last == silent || last == phraseEnd) && strings.Count(word, ".") < 2 {
		cost += 2 * wordCost
	}
	return cost
}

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
		t, next, cost := r.readCluster(line, clusters, i)
		best[i] = step{t, next, cost + best[next].cost}
		for j := i + 1; j <= len(clusters); j++ {
			word := line[c.start:clusters[j-1].end]
			pronunciations, prefixCount := r.lexicon.find(word)
			if prefixCount == 0 {
				break
			}
			if !standsAlone(clusters, i, j) {
				pronunciations = slices.DeleteFunc(pronunciations, func(p code) bool {
					return r.script.spelledOut(word, p.syllableCount())
				})
			}
			cost := entryCost(word, clusters[j-1].kind, prefixCount) + best[j].cost
			if len(pronunciations) > 0 && cost <= best[i].cost {
				best[i] = step{token{text: word, kind: c.kind, pronunciations: pronunciations}, j, cost}
			}
		}
	}
	for i := 0; i < len(clusters); i = best[i].next {
		tokens = append(tokens, best[i].token)
	}
	return r.joinUnknown(tokens)
}

// joinUnknown guesses the bounds of unknown words in unspaced text. A lone letter
// suggests that the short words beside it are parts of one unknown word.
func (r *reader) joinUnknown(tokens []token) (joined []token) {
	for i, t := range tokens {
		if !t.unknown() || t.kind != unspaced ||
			!strings.Contains(r.script.letters, strings.TrimRightFunc(t.text, unicode.IsMark)) {
			continue
		}
		for _, step := range [...]int{-1, 1} {
			for j := i + step; 0 <= j && j < len(tokens) && tokens[j].shortWord(); j += step {
				tokens[j].pronunciations = nil
			}
		}
	}
	for _, t := range tokens {
		if n := len(joined); n > 0 && t.unknown() && joined[n-1].unknown() && t.kind == joined[n-1].kind {
			joined[n-1].text += t.text
		} else {
			joined = append(joined, t)
		}
	}
	return joined
}

// readCluster reads the cluster at i without the lexicon.
func (r *reader) readCluster(line string, clusters []cluster, i int) (t token, next int, cost int64) {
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
		cost = wordCost + maxRarityCost
	}
	return t, i + 1, cost
}

// standsAlone reports whether no unspaced text touches the clusters from start to end.
func standsAlone(clusters []cluster, start, end int) bool {
	return (start == 0 || clusters[start-1].kind != unspaced) &&
		(end == len(clusters) || clusters[end].kind != unspaced || clusters[end-1].kind != unspaced)
}
