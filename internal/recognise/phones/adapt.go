package phones

import (
	"maps"
	"slices"
)

// adaptedPrior is the weight of a state's old mean, in steps.
const adaptedPrior = 5.0

// adapt moves an estimated model towards a new speaker, by MAP. The discriminants
// stay, and so do the phones and pairs that the speaker has not said.
func (s *Statistics) adapt(old *Model) *Model {
	m := &Model{front: old.front, phones: old.phones, projection: old.projection}
	s.estimateStates(m, adaptedPrior, func(i int) (mean, variance float32) { return old.means[i], old.variance[i] })

	counts := maps.Clone(s.pairs)
	for i, p := range old.pairs {
		counts[p] += float64(old.pairTokens[i])
	}
	m.tokens = s.tokens()
	for phone, tokens := range old.tokens {
		m.tokens[phone] += tokens
	}
	m.keepPairs(counts)
	s.estimatePairs(m, func(p pair, half, state int) []float32 {
		means := slices.Clone(m.means[state*dims:][:dims])
		if i, found := slices.BinarySearch(old.pairs, p); found { // it moves as its phone's state has
			for d := range means {
				means[d] += old.pairMeans[(2*i+half)*dims+d] - old.means[state*dims+d]
			}
		}
		return means
	})
	return m
}
