package tree

import (
	"math/bits"

	"github.com/tutti-speech/tutti/internal/kernel/split"
)

// families groups neighbouring questions whose joint answers, over some rows,
// fall into at most split.Classes classes: typically all the questions about
// one field of the label. A row is then added once per family, to its class,
// and each question's sums are made of classes.
type families struct {
	firsts  []int32  // per family, its first class in a table; then the number of classes
	ends    []int32  // per family, the question after its last
	classes []uint8  // per row and family
	family  []int32  // per question
	accepts []uint64 // per question, the classes of its family that answer yes
}

// answerKey holds the answers of a family, which spans at most three words.
type answerKey struct{ a, b, c uint64 }

// keyBelow returns the mask of the bits before end.
func keyBelow(end int) answerKey {
	ones := func(n int) uint64 { return 1<<max(n, 0) - 1 }
	return answerKey{ones(end), ones(end - 64), ones(end - 128)}
}

func (k answerKey) and(m answerKey) answerKey { return answerKey{k.a & m.a, k.b & m.b, k.c & m.c} }
func (k answerKey) xor(m answerKey) answerKey { return answerKey{k.a ^ m.a, k.b ^ m.b, k.c ^ m.c} }

func (k answerKey) lowestBit() int {
	switch {
	case k.a != 0:
		return bits.TrailingZeros64(k.a)
	case k.b != 0:
		return 64 + bits.TrailingZeros64(k.b)
	}
	return 128 + bits.TrailingZeros64(k.c)
}

// findFamilies takes the rows' answers word by word, with two spare words of zeros.
func findFamilies(words [][]uint64, questions int) families {
	f := families{firsts: []int32{0}, family: make([]int32, questions), accepts: make([]uint64, questions)}
	var columns [][]uint8
	for first := 0; first < questions || columns == nil; {
		base := first &^ 63
		c := familyFinder{start: first - base, end: min(questions-base, 3*64)}
		column := c.classify(words[base/64:])
		for class, known := range c.classes {
			for w, word := range [3]uint64{known.key.a, known.key.b, known.key.c} {
				for ; word != 0; word &= word - 1 {
					f.accepts[base+64*w+bits.TrailingZeros64(word)] |= 1 << class
				}
			}
		}
		for ; first < base+c.end; first++ {
			f.family[first] = int32(len(columns))
		}
		f.firsts = append(f.firsts, f.firsts[len(columns)]+int32(len(c.classes)))
		f.ends = append(f.ends, int32(first))
		columns = append(columns, column)
	}
	f.classes = make([]uint8, len(columns)*len(words[0]))
	for i, column := range columns {
		for row, class := range column {
			f.classes[row*len(columns)+i] = class
		}
	}
	return f
}

// familyFinder finds the longest family that begins at start. It begins with
// too many questions, and drops the last ones whenever the classes overflow.
type familyFinder struct {
	start, end int // bits of a key
	classes    []class
	slots      [1 << 11]uint8 // a hash table of class + 1
}

type class struct {
	key       answerKey
	nearest   uint8 // the earlier class that agrees with it for longest
	firstDiff int   // the first bit at which the two differ
}

func (c *familyFinder) classify(words [][]uint64) []uint8 {
	column := make([]uint8, len(words[0]))
	n := len(column)
	first, second, third := words[0][:n], words[1][:n], words[2][:n]
	mask := keyBelow(c.end).xor(keyBelow(c.start))
	for row := range column {
		key := answerKey{first[row], second[row], third[row]}.and(mask)
		slot := c.slot(key)
		if *slot != 0 {
			column[row] = *slot - 1
			continue
		}
		column[row] = uint8(len(c.classes))
		c.add(key)
		*slot = uint8(len(c.classes))
		if len(c.classes) > split.Classes {
			c.shorten(c.bestEnd(), column[:row+1])
			mask = mask.and(keyBelow(c.end))
		}
	}
	return column
}

func (c *familyFinder) slot(key answerKey) *uint8 {
	const a, b, d = 0x9e3779b97f4a7c15, 0xc2b2ae3d27d4eb4f, 0xd6e8feb86659fd93
	for i := (key.a*a + key.b*b + key.c*d) >> 53; ; i++ {
		if slot := &c.slots[i%uint64(len(c.slots))]; *slot == 0 || c.classes[*slot-1].key == key {
			return slot
		}
	}
}

func (c *familyFinder) add(key answerKey) {
	added := class{key: key, firstDiff: -1}
	for i := range c.classes {
		if firstDiff := key.xor(c.classes[i].key).lowestBit(); firstDiff > added.firstDiff {
			added.nearest, added.firstDiff = uint8(i), firstDiff
		}
	}
	c.classes = append(c.classes, added)
}

// familyCost is the cost of one more family, in classes.
const familyCost = 24

// bestEnd returns the earlier end with the most questions for its cost.
func (c *familyFinder) bestEnd() (best int) {
	var firstDiffs [3 * 64]int
	for _, known := range c.classes[1:] {
		firstDiffs[known.firstDiff]++
	}
	bestCost := 1
	best = c.start
	for end, classes := c.start, 1; classes <= split.Classes; end++ {
		if cost := classes + familyCost; (end-c.start)*bestCost >= (best-c.start)*cost {
			best, bestCost = end, cost
		}
		classes += firstDiffs[end]
	}
	return best
}

// shorten drops the questions from end on, and merges the classes that differed only in those.
func (c *familyFinder) shorten(end int, column []uint8) {
	c.end = end
	clear(c.slots[:])
	var renamed [256]uint8
	kept, mask := c.classes[:0], keyBelow(c.end)
	for i, old := range c.classes {
		if old.firstDiff >= end {
			renamed[i] = renamed[old.nearest]
			continue
		}
		renamed[i] = uint8(len(kept))
		kept = append(kept, class{old.key.and(mask), renamed[old.nearest], old.firstDiff})
		*c.slot(old.key.and(mask)) = uint8(len(kept))
	}
	c.classes = kept
	for row, old := range column {
		column[row] = renamed[old]
	}
}
