package tree

import (
	"math/bits"

	"github.com/tutti-speech/tutti/internal/kernel/split"
)

// plan finds the distinct ways in which questions divide the rows of a node, and
// a cheap sum of classes for each. Its loops run for every question at every
// node and are unpredictable, so they use masks, not branches.
type plan struct {
	terms   []split.Term
	sides   []int32
	flipped []uint8 // per term, 1 if it sums the no side of the first question to need it
}

func newPlan(questions int) plan {
	return plan{make([]split.Term, questions+2), make([]int32, questions), make([]uint8, questions+2)}
}

func bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}

// ifElse returns a if first is 1, and b if it is 0.
func ifElse(first, a, b uint64) uint64 { return b ^ (a^b)&-first }

// make returns terms to be summed tileRows at a time, and for each live question
// 2i if its yes side is term i, or 2i+1 if that is its no side.
func (p *plan) make(f *families, present []split.Term, live []int32, tileRows int) (terms []split.Term, sides []int32) {
	count, done := 1, 0 // term 0 is empty
	sides = p.sides[:len(live)]
	for done < len(live) {
		family, end := f.family[live[done]], done+1
		for end < len(live) && live[end] < f.ends[family] {
			end++
		}
		first := count
		count = p.addTerms(f.accepts, present[family].Classes, live[done:end], sides[done:end], count)
		p.minimiseTerms(first, count, present[family], tileRows)
		done = end
	}
	for i, side := range sides {
		sides[i] = side ^ int32(p.flipped[side>>1])
	}
	return p.terms[:count], sides
}

// addTerms adds a term, its yes side, for each new division within one family.
func (p *plan) addTerms(accepts []uint64, present uint64, questions, sides []int32, count int) int {
	var seen [256]int32 // terms by hash; a collision only costs a repeated term
	terms := p.terms
	for i, q := range questions {
		yes := accepts[q] & present
		key := min(yes, present^yes)
		slot := &seen[key*0x9e3779b97f4a7c15>>56]
		term := uint64(*slot) & -bit(key != 0)
		differs := terms[term].Classes ^ yes
		fresh := bit(differs != 0) & bit(differs != present)
		term = ifElse(fresh, uint64(count), term)
		terms[count].Classes = yes
		count += int(fresh)
		*slot = int32(term)
		sides[i] = int32(2*term + bit(differs == present))
	}
	return count
}

// minimiseTerms rewrites each term to sum fewer classes: as its smaller side, or as
// an increment on the previous term, which suits "at most n" questions.
func (p *plan) minimiseTerms(first, end int, present split.Term, tileRows int) {
	previous, position := present.Classes, first%tileRows
	terms, flipped := p.terms[first:end], p.flipped[first:end]
	for i := range terms {
		yes := terms[i].Classes
		no, more := present.Classes^yes, previous^yes
		flip := bit(bits.OnesCount64(no) < bits.OnesCount64(yes))
		smaller := ifElse(flip, no, yes)
		carry := bit(more&no == 0) & bit(position != 0) & bit(bits.OnesCount64(more) <= bits.OnesCount64(smaller))
		terms[i] = split.Term{Classes: ifElse(carry, more, smaller), First: present.First, Carry: -int64(carry)}
		previous = ifElse(carry, yes, smaller)
		flipped[i] = uint8(flip &^ carry)
		position++
		if position == tileRows {
			position = 0
		}
	}
}
