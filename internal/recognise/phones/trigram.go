package phones

import (
	"math"
	"slices"
)

// These are taken from each count, and passed to the model of lower order.
const pairDiscount, tripleDiscount = 0.7, 0.9

// trigram is an interpolated Kneser-Ney model of phones. Without triples it is a bigram.
type trigram struct {
	unigram      []float64 // P(phone)
	phoneBackOff []float64 // the weight of the unigram after a phone
	bigram       []float64 // P(second | first), by pair
	pairBackOff  []float64 // the weight of the bigram after a pair
	trigram      []float64 // P(third | first, second), by triple
}

func newTrigram(m *Model) (g trigram) {
	// In the bigram, a pair counts once for each phone that it follows in a triple.
	phones, pairs := widen(m.tokens), widen(m.pairTokens)
	left := widen(m.pairTokens)
	for i, t := range m.triples {
		count := float64(m.tripleTokens[i])
		before, after := m.pairsIn(t)
		first, _ := m.pairs[after].phones()
		repeats := min(count, pairs[after]) - 1
		pairs[after] -= repeats
		phones[first] = max(phones[first]-repeats, 0)
		left[before] -= count - tripleDiscount
	}

	all := 0.0
	for _, count := range phones {
		all += count + 1
	}
	phonesLeft := slices.Clone(phones)
	for i, p := range m.pairs {
		first, _ := p.phones()
		phonesLeft[first] -= pairs[i] - pairDiscount
	}
	for phone, count := range phones {
		g.unigram = append(g.unigram, (count+1)/all)
		g.phoneBackOff = append(g.phoneBackOff, (max(phonesLeft[phone], 0)+1)/(count+1))
	}
	for i, p := range m.pairs {
		first, second := p.phones()
		g.bigram = append(g.bigram, (pairs[i]-pairDiscount)/(phones[first]+1)+g.phoneBackOff[first]*g.unigram[second])
		g.pairBackOff = append(g.pairBackOff, (max(left[i], 0)+1)/(float64(m.pairTokens[i])+1))
	}
	for i, t := range m.triples {
		before, after := m.pairsIn(t)
		own := (float64(m.tripleTokens[i]) - tripleDiscount) / (float64(m.pairTokens[before]) + 1)
		g.trigram = append(g.trigram, own+g.pairBackOff[before]*g.bigram[after])
	}
	return g
}

func widen(values []float32) []float64 {
	wide := make([]float64, len(values))
	for i, x := range values {
		wide[i] = float64(x)
	}
	return wide
}

const (
	phoneBonus = 0.5  // nats for each phone, which balances insertions and deletions
	loopBeam   = 12.0 // nats
)

// phoneLoop returns the network of all strings of phones. A pair has a chain from its first phone's tail
// to its second's core, and a triple joins two chains. A path backs off through the junction of its
// last phone to any pair, and from there through the start to any phone.
func (m *Model) phoneLoop() *network {
	n, g := newNetwork(len(m.phones)+1, loopBeam, math.MaxInt32), newTrigram(m)
	for phone := range m.phones {
		if phone != 0 && m.tokens[phone] == 0 {
			continue
		}
		first, last := n.chain(ownDensity(phone, head), ownDensity(phone, head+1), ownDensity(phone, tail-1))
		n.join(n.start(), first, math.Log(g.unigram[phone])+phoneBonus)
		n.join(last, int32(phone), 0)
		exit, _ := n.chain(ownDensity(phone, tail))
		n.join(int32(phone), exit, math.Log(g.phoneBackOff[phone]))
		n.join(exit, n.start(), 0)
	}
	firsts, lasts := make([]int32, len(m.pairs)), make([]int32, len(m.pairs))
	for i, p := range m.pairs {
		before, phone := p.phones()
		leaving, entering := m.between(before, phone)
		firsts[i], lasts[i] = n.chain(leaving, entering, ownDensity(phone, head+1), ownDensity(phone, tail-1))
		n.join(int32(before), firsts[i], math.Log(g.bigram[i])+phoneBonus)
		n.join(lasts[i], int32(phone), math.Log(g.pairBackOff[i]))
	}
	for i, t := range m.triples {
		before, after := m.pairsIn(t)
		n.join(lasts[before], firsts[after], math.Log(g.trigram[i])+phoneBonus)
	}
	return n
}
