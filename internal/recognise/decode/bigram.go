package decode

import "math"

// discount is taken from the count of each word and pair, and shared out by the next wider model.
const discount = 0.8

// bigram is an interpolated model of pairs of words, with absolute discounting.
type bigram struct {
	counts *Counts
	left   map[string]float64 // what a word's pairs leave of its count
	tokens float64
	spare  float64 // what the words leave of all tokens, for each unit of weight
	weight func(word string) float64
}

// newBigram takes the weights of words before any is counted, and their sum over
// the vocabulary and the boundary.
func newBigram(c *Counts, weight func(word string) float64, totalWeight float64) *bigram {
	b := &bigram{counts: c, left: map[string]float64{}, weight: weight}
	followed, followers, tokens := map[string]int{}, map[string]int{}, 0
	for pair, count := range c.pairs {
		followed[pair[0]] += count
		followers[pair[0]]++
	}
	for word, count := range c.words {
		tokens += count
		b.left[word] = float64(max(count-followed[word], 0)) + discount*float64(followers[word])
	}
	b.tokens, b.spare = float64(tokens)+1, (discount*float64(len(c.words))+1)/totalWeight
	return b
}

func (b *bigram) alone(word string) float64 {
	return (max(float64(b.counts.words[word])-discount, 0) + b.spare*b.weight(word)) / b.tokens
}

// logProbability is that of a word after another.
func (b *bigram) logProbability(before, word string) float64 {
	count := float64(b.counts.words[before])
	if count == 0 {
		return math.Log(b.alone(word))
	}
	return math.Log((max(float64(b.counts.pairs[[2]string{before, word}])-discount, 0) + b.left[before]*b.alone(word)) / count)
}
