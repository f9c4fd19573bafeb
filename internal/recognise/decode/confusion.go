package decode

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/recognise/phones"
)

// phoneState is the state for one phone in a syllable's HMM. All values are logarithms.
type phoneState struct {
	skip  float64   // P(nothing is heard of it)
	first []float64 // P(it is not skipped, and is heard as each phone)
	again []float64 // P(it loops, and is heard once more as each phone)
}

// The confusions are few, and come from the recogniser's training data. So each phone
// gets priorTokens pseudo-counts at these rates, confused with phones that sound like it.
const (
	priorTokens      = 30.0
	priorSubstituted = 0.2
	priorDeleted     = 0.06
	priorInserted    = 0.03
	distancePower    = 2.0 // a confusion falls by this power of the distance
)

// confusion smooths the counts of confusions.
type confusion struct {
	counts   map[[2]string]int
	model    *phones.Model
	heard    []string
	loop     float64   // insertions for each phone said
	inserted []float64 // their shares
}

func newConfusion(c *Counts, m *phones.Model) *confusion {
	x := &confusion{counts: c.confusions, model: m, heard: m.Phones()}
	all := 0
	for _, count := range c.confusions {
		all += count
	}
	for _, phone := range x.heard {
		x.inserted = append(x.inserted, float64(c.confusions[[2]string{"", phone}])+priorInserted*priorTokens)
	}
	insertions := floats.Sum(x.inserted)
	floats.Scale(1/insertions, x.inserted)
	x.loop = insertions / (float64(all) + priorTokens*float64(len(x.heard)))
	return x
}

func (x *confusion) state(said string) *phoneState {
	p, own := make([]float64, len(x.heard)), -1
	for i, phone := range x.heard {
		if phone == said {
			own = i
		} else {
			p[i] = math.Pow(1+x.model.Distance(said, phone), -distancePower)
		}
	}
	if others := floats.Sum(p); others > 0 {
		floats.Scale(priorSubstituted*priorTokens/others, p)
	}
	if own >= 0 {
		p[own] = (1 - priorSubstituted - priorDeleted) * priorTokens
	}
	for i, phone := range x.heard {
		p[i] += float64(x.counts[[2]string{said, phone}])
	}
	kept := floats.Sum(p)
	deleted := float64(x.counts[[2]string{said, ""}]) + priorDeleted*priorTokens
	s := &phoneState{skip: logarithm(deleted / (kept + deleted))}
	for i, count := range p {
		s.first = append(s.first, logarithm((1-x.loop)*count/(kept+deleted)))
		s.again = append(s.again, logarithm(x.loop*(count/kept+x.inserted[i])/2))
	}
	return s
}
