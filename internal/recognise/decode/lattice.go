package decode

import (
	"cmp"
	"math"
	"slices"
)

// Scores lie on a grid, so that their sums are exact and can be compared for equality.
const grid = 16

func onGrid(score float64) float64 { return math.Round(score*grid) / grid }

// logarithm is on the grid, and finite even for 0.
func logarithm(p float64) float64 { return onGrid(math.Log(max(p, math.SmallestNonzeroFloat64))) }

var impossible = math.Inf(-1)

// hypothesis says that the heard phones from one position to another are a syllable's
// base, or a word's entry. A lattice is a list of them in order of from.
type hypothesis struct {
	from, to int
	unit     int32
	score    float64 // acoustic
	prior    float64 // stands in for the bigram in pruning
}

func (h hypothesis) total() float64 { return h.score + h.prior }

// keepBest inserts an item into a list of at most n, best first, and after its equals.
func keepBest[T interface{ total() float64 }](list []T, item T, n int) []T {
	at := len(list)
	for at > 0 && list[at-1].total() < item.total() {
		at--
	}
	if at >= n {
		return list
	}
	return slices.Insert(list[:min(len(list), n-1)], at, item)
}

// toEnd returns the best total from each place to the last.
func toEnd(lattice []hypothesis, last int) []float64 {
	after := slices.Repeat([]float64{impossible}, last+1)
	after[last] = 0
	for _, h := range slices.Backward(lattice) {
		after[h.from] = max(after[h.from], h.total()+after[h.to])
	}
	return after
}

// prune keeps the hypotheses on paths from 0 to last that are within beam of the best.
func prune(lattice []hypothesis, last int, beam float64) (kept []hypothesis) {
	before := slices.Repeat([]float64{impossible}, last+1)
	after := toEnd(lattice, last)
	before[0] = 0
	for _, h := range lattice {
		before[h.to] = max(before[h.to], before[h.from]+h.total())
		if through := before[h.from] + h.total() + after[h.to]; through > impossible && through >= after[0]-beam {
			kept = append(kept, h)
		}
	}
	return kept
}

// bestPath returns one of the best paths from 0 to last.
func bestPath(lattice []hypothesis, last int) (path []hypothesis) {
	after, at := toEnd(lattice, last), 0
	for _, h := range lattice {
		if h.from == at && after[at] > impossible && h.total()+after[h.to] == after[at] {
			path = append(path, h)
			at = h.to
		}
	}
	return path
}

// leaving returns the hypotheses that start at a place.
func leaving(lattice []hypothesis, from int) []hypothesis {
	start := func(h hypothesis, place int) int { return cmp.Compare(h.from, place) }
	first, _ := slices.BinarySearchFunc(lattice, from, start)
	end, _ := slices.BinarySearchFunc(lattice, from+1, start)
	return lattice[first:end]
}
