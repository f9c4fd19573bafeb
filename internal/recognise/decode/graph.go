package decode

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"
	"strings"
)

// Graph holds sentences as the paths from its first node to its last. Every arc
// leads to a later node, and lies on such a path.
type Graph struct {
	Nodes int
	Arcs  []Arc // in order of From
}

// Arc is a word with its acoustic score, a log likelihood. The arcs into the last
// node, and no others, have an empty Word.
type Arc struct {
	From, To int
	Word     string
	Score    float64
}

// leaving returns the arcs of each node.
func (g Graph) leaving() [][]Arc {
	all := make([][]Arc, g.Nodes)
	for i, a := range g.Arcs {
		all[a.From] = g.Arcs[i-len(all[a.From]) : i+1]
	}
	return all
}

// member is a node of a subset, with its score relative to the subset's best.
type member struct {
	node     int
	residual float64
}

// determinise is the subset construction over the tropical semiring (Mohri, 1997).
// Each sentence gets one path, with the best of its scores. The result can be
// exponentially larger, so it gives up after handling budget arcs.
func (g Graph) determinise(budget int) (_ Graph, done bool) {
	leaving := g.leaving()
	subsets, numbers := [][]member{{{}}}, map[string]int{}
	var arcs, steps []Arc
	var subset []member
	var key []byte
	for from := 0; from < len(subsets); from++ {
		steps = steps[:0]
		for _, m := range subsets[from] {
			for _, a := range leaving[m.node] {
				steps = append(steps, Arc{To: a.To, Word: a.Word, Score: m.residual + a.Score})
			}
		}
		budget -= len(steps)
		if budget < 0 {
			return Graph{}, false
		}
		slices.SortFunc(steps, func(a, b Arc) int {
			return cmp.Or(strings.Compare(a.Word, b.Word), cmp.Compare(a.To, b.To), cmp.Compare(b.Score, a.Score))
		})
		rest := slices.CompactFunc(steps, func(a, b Arc) bool { return a.Word == b.Word && a.To == b.To })
		for len(rest) > 0 {
			n, best := 0, impossible
			for ; n < len(rest) && rest[n].Word == rest[0].Word; n++ {
				best = max(best, rest[n].Score)
			}
			subset, key = subset[:0], key[:0]
			for _, a := range rest[:n] {
				subset = append(subset, member{a.To, a.Score - best})
				key = appendKey(key, a.To, a.Score-best)
			}
			to, known := numbers[string(key)]
			if !known {
				to = len(subsets)
				numbers[string(key)] = to
				subsets = append(subsets, slices.Clone(subset))
			}
			arcs = append(arcs, Arc{from, to, rest[0].Word, best})
			rest = rest[n:]
		}
	}
	// A subset's earliest node rises along every arc.
	order := make([]int, len(subsets))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(subsets[a][0].node, subsets[b][0].node) })
	return renumbered(arcs, order, len(subsets)), true
}

func appendKey(key []byte, node int, score float64) []byte {
	return binary.AppendVarint(binary.AppendUvarint(key, uint64(node)), int64(math.Round(score*grid)))
}

// renumbered returns the graph of some nodes in a new order. The arcs name no others.
func renumbered(arcs []Arc, order []int, nodes int) Graph {
	numbers := make([]int, nodes)
	for i, node := range order {
		numbers[node] = i
	}
	for i, a := range arcs {
		arcs[i].From, arcs[i].To = numbers[a.From], numbers[a.To]
	}
	slices.SortStableFunc(arcs, func(a, b Arc) int { return cmp.Compare(a.From, b.From) })
	return Graph{len(order), arcs}
}

// minimise merges the nodes of a determinised graph that have the same endings,
// at scores that differ by a constant. One pass from the end suffices (Revuz, 1992).
func (g Graph) minimise() Graph {
	leaving := g.leaving()
	toEnd := make([]float64, g.Nodes)
	representative := make([]int, g.Nodes)
	seen := map[string]int{}
	var arcs []Arc
	var order []int
	var key []byte
	for node, own := range slices.Backward(leaving) {
		for i, a := range own {
			if through := a.Score + toEnd[a.To]; i == 0 || through > toEnd[node] {
				toEnd[node] = through
			}
		}
		key = key[:0]
		for _, a := range own {
			key = appendKey(key, representative[a.To], a.Score+toEnd[a.To]-toEnd[node])
			key = append(binary.AppendUvarint(key, uint64(len(a.Word))), a.Word...)
		}
		if other, found := seen[string(key)]; found {
			representative[node] = other
			continue
		}
		seen[string(key)] = node
		representative[node] = node
		order = append(order, node)
		for _, a := range own {
			arcs = append(arcs, Arc{node, representative[a.To], a.Word, a.Score + toEnd[a.To] - toEnd[representative[a.To]]})
		}
	}
	slices.Reverse(order)
	return renumbered(arcs, order, g.Nodes)
}

// maxGrowth bounds a graph's arcs, as a multiple of those of the lattice that it starts from.
const maxGrowth = 8

// wordGraph is the third stage. Where the graph would grow too large it prunes the
// lattice further, at worst to one path, so the two that it returns hold the same sentences.
func (v *vocabulary) wordGraph(lattice []hypothesis, last, growth int) ([]hypothesis, Graph) {
	budget := growth * (len(lattice) + 1)
	for beam := wordBeam; ; {
		if g, done := v.graphOf(lattice).determinise(budget); done {
			return lattice, g.minimise()
		}
		beam *= 0.75
		if beam > 1 {
			lattice = prune(lattice, last, beam)
		} else {
			lattice = bestPath(lattice, last)
		}
	}
}
