package classifier

// Confusion counts syllables by the tone that was said, and then by the tone that
// was heard. A last column counts those that were not heard at all.
type Confusion [][]int

// NewConfusion returns an empty one.
func NewConfusion(tones int) Confusion {
	c := make(Confusion, tones)
	for said := range c {
		c[said] = make([]int, tones+1)
	}
	return c
}

// Accumulate counts an utterance, and returns how many of its syllables are wrong.
// A syllable that was not heard has a negative tone.
func (c Confusion) Accumulate(said, heard []int) (wrong int) {
	for i, tone := range heard {
		if tone < 0 {
			tone = len(c)
		}
		c[said[i]][tone]++
		if tone != said[i] {
			wrong++
		}
	}
	return wrong
}

// Add adds other to c.
func (c Confusion) Add(other Confusion) {
	for said, row := range other {
		for heard, count := range row {
			c[said][heard] += count
		}
	}
}

// Count returns how many syllables of a tone were heard rightly, and how many there are.
func (c Confusion) Count(tone int) (right, all int) {
	for _, count := range c[tone] {
		all += count
	}
	return c[tone][tone], all
}

// Locate returns, for each of u's syllables, the one of other's whose voiced
// portion overlaps its own most, or -1 if none does.
func (u Utterance) Locate(other Utterance) []int {
	found := make([]int, len(u.syllables))
	for i := range u.syllables {
		own, maxOverlap := u.syllables[i].voiced, 0.0
		found[i] = -1
		for j := range other.syllables {
			theirs := other.syllables[j].voiced
			if overlap := min(own[offset], theirs[offset]) - max(own[onset], theirs[onset]); overlap > maxOverlap {
				found[i], maxOverlap = j, overlap
			}
		}
	}
	return found
}
