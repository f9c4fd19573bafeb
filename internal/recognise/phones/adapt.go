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
	s.estimateMeans(m, adaptedPrior, old.means)
	m.tokens = s.tokens()
	for phone, tokens := range old.tokens {
		m.tokens[phone] += tokens
	}
	m.keepFrequent(withCounts(s.pairs, old.pairs, old.pairTokens), withCounts(s.triples, old.triples, old.tripleTokens))
	s.estimatePairs(m, func(p pair, half int, own density) []float32 {
		means := slices.Clone(m.mean(own))
		if i, found := slices.BinarySearch(old.pairs, p); found { // it moves as its phone's state has
			for d, x := range old.mean(own) {
				means[d] += old.pairMeans[(2*i+half)*dims+d] - x
			}
		}
		return means
	})
	scatters, counts := s.scatters(m)
	m.estimateCovariances(scatters, counts, func(state int) []float64 {
		return widen(old.covariances[state*triangle:][:triangle])
	})
	return m
}

func withCounts[K comparable](counts map[K]float64, keys []K, tokens []float32) map[K]float64 {
	sum := maps.Clone(counts)
	for i, key := range keys {
		sum[key] += float64(tokens[i])
	}
	return sum
}
