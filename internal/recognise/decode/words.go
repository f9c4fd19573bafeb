package decode

import (
	"cmp"
	"maps"
	"slices"
)

const (
	wordBeam = 8.0 // nats
	// maxPrefixes bounds the beginnings of words that are followed from one place, at each length.
	maxPrefixes = 256
)

// prefix is a run of syllables that begins some words.
type prefix struct {
	node   int32 // in the vocabulary's trie
	to     int
	score  float64
	tones  []float64 // the evidence for its last syllable, or nil
	before *prefix
}

// wordLattice is the second stage: every word that a run of syllables spells, with its tones' scores.
func (v *vocabulary) wordLattice(syllables []hypothesis, heard []heardPhone, tones toneEvidence) []hypothesis {
	var lattice []hypothesis
	for from := range heard {
		found := map[int][]hypothesis{}
		for prefixes := []*prefix{{to: from}}; len(prefixes) > 0; {
			prefixes = v.extend(prefixes, syllables, heard, tones)
			for _, p := range prefixes {
				for _, i := range v.endingAt[p.node] {
					h := hypothesis{from, p.to, i, p.score + p.toneScore(v.entries[i].syllables), v.entries[i].prior}
					found[p.to] = keepOnce(found[p.to], h)
				}
			}
		}
		for _, to := range slices.Sorted(maps.Keys(found)) {
			lattice = append(lattice, found[to]...)
		}
	}
	return prune(lattice, len(heard), wordBeam)
}

// extend returns the prefixes that are one syllable longer.
func (v *vocabulary) extend(prefixes []*prefix, syllables []hypothesis, heard []heardPhone, e toneEvidence) []*prefix {
	var longer []*prefix
	for _, p := range prefixes {
		for _, s := range leaving(syllables, p.to) {
			if child, found := v.children[[2]int32{p.node, s.unit}]; found {
				tones := e.at(heard[s.from].start, heard[s.to-1].end)
				longer = append(longer, &prefix{child, s.to, p.score + s.score, tones, p})
			}
		}
	}
	slices.SortStableFunc(longer, func(a, b *prefix) int { return cmp.Compare(b.score, a.score) })
	return longer[:min(len(longer), maxPrefixes)]
}

func (p *prefix) toneScore(syllables []syllable) (score float64) {
	for _, s := range slices.Backward(syllables) {
		if p.tones != nil {
			score += p.tones[s.tone]
		}
		p = p.before
	}
	return score
}

// keepOnce is keepBest for an entry that another syllabification may have found already.
func keepOnce(list []hypothesis, h hypothesis) []hypothesis {
	if i := slices.IndexFunc(list, func(other hypothesis) bool { return other.unit == h.unit }); i >= 0 {
		if list[i].score >= h.score {
			return list
		}
		list = slices.Delete(list, i, i+1)
	}
	return keepBest(list, h, maxPerSpan)
}

// graphOf names a lattice's words, numbers the places that it uses, and ends it with a boundary.
func (v *vocabulary) graphOf(lattice []hypothesis) Graph {
	places := []int{0}
	for _, h := range lattice {
		places = append(places, h.to)
	}
	slices.Sort(places)
	places = slices.Compact(places)
	g := Graph{Nodes: len(places) + 1}
	for _, h := range lattice {
		from, _ := slices.BinarySearch(places, h.from)
		to, _ := slices.BinarySearch(places, h.to)
		g.Arcs = append(g.Arcs, Arc{from, to, v.entries[h.unit].word, h.score})
	}
	g.Arcs = append(g.Arcs, Arc{From: g.Nodes - 2, To: g.Nodes - 1, Word: boundary})
	return g
}

// pronounce returns the syllables of the best path through a lattice that has some words.
func (v *vocabulary) pronounce(lattice []hypothesis, last int, words []string) (syllables []syllable) {
	type path struct {
		hypothesis // its last, with the score of all
		before     *path
	}
	paths := []*path{{}}
	endsAt := func(paths []*path, place int) int {
		return slices.IndexFunc(paths, func(p *path) bool { return p.to == place })
	}
	for _, word := range words {
		var longer []*path
		for _, p := range paths {
			for _, h := range leaving(lattice, p.to) {
				if v.entries[h.unit].word != word {
					continue
				}
				h.score += p.score
				if i := endsAt(longer, h.to); i < 0 {
					longer = append(longer, &path{h, p})
				} else if h.score > longer[i].score {
					longer[i] = &path{h, p}
				}
			}
		}
		paths = longer
	}
	for p := paths[endsAt(paths, last)]; p.before != nil; p = p.before {
		for _, s := range slices.Backward(v.entries[p.unit].syllables) {
			syllables = append(syllables, s)
		}
	}
	slices.Reverse(syllables)
	return syllables
}
