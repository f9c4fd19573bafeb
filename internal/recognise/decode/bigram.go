package decode

import "math"

// discount is taken from the count of each word and pair, and passed to the lower-order model.
const discount = 0.8

// bigram is an interpolated model of pairs of words, with absolute discounting.
type bigram struct {
	counts         *Counts
	left           map[string]float64 // each word's back-off mass, as a count
	tokens         float64
	unigramBackOff float64 // the unigram's back-off mass for each unit of weight
	weight         func(word string) float64
}

// newBigram takes the weights of words before any is counted, and their sum over
// the vocabulary and the boundary.
func newBigram(c *Counts, weight func(word string) float64, totalWeight float64) *bigram {
	b := &bigram{counts: c, left: map[string]float64{}, weight: weight}
	followed := map[string]int{}
	followers := map[string]int{}
	tokens := 0
	for pair, count := range c.pairs {
		followed[pair[0]] += count
		followers[pair[0]]++
	}
	for word, count := range c.words {
		tokens += count
		b.left[word] = float64(max(count-followed[word], 0)) + discount*float64(followers[word])
	}
	b.tokens = float64(tokens) + 1
	b.unigramBackOff = (discount*float64(len(c.words)) + 1) / totalWeight
	return b
}

func (b *bigram) unigram(word string) float64 {
	return (max(float64(b.counts.words[word])-discount, 0) + b.unigramBackOff*b.weight(word)) / b.tokens
}

// logProbability is that of a word after another.
func (b *bigram) logProbability(before, word string) float64 {
	count := float64(b.counts.words[before])
	if count == 0 {
		return math.Log(b.unigram(word))
	}
	discounted := max(float64(b.counts.pairs[[2]string{before, word}])-discount, 0)
	return math.Log((discounted + b.left[before]*b.unigram(word)) / count)
}
