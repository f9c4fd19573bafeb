package tree

import (
	"errors"
	"iter"
	"slices"

	"github.com/tutti-speech/tutti/internal/kernel/split"
)

// batch holds rows in memory, with their classes. Rows are rounded at each use,
// which is cheaper than storing them rounded.
type batch struct {
	*grid
	families
	moments [][]float32 // per row
	speaker []int32     // per row
	cohort  []int32     // per row
	answers [][]uint64  // per word and row

	tile  []float64     // rows being added
	spare []*classTable // all zeros
	inUse int
}

func newBatch(p *Problem, g *grid, rows []row) (*batch, error) {
	count := len(rows)
	b := &batch{grid: g, moments: make([][]float32, 0, count), cohort: make([]int32, 0, count), tile: g.newTile()}
	words := p.words()
	answers := make([]uint64, (words+1)*count)
	for w := range words + 3 {
		b.answers = append(b.answers, answers[min(w, words)*count:][:count])
	}
	for i, r := range rows {
		if r.moments[0] < 0 {
			return nil, errors.New("a table has a negative occupancy")
		}
		for w, word := range r.answers {
			answers[w*count+i] = word
		}
		b.moments = append(b.moments, r.moments)
		b.speaker = append(b.speaker, r.speaker)
		b.cohort = append(b.cohort, p.Cohort[r.speaker])
	}
	b.families = findFamilies(b.answers, p.Questions)
	return b, nil
}

// byCohort cuts members, which are sorted by cohort, into each cohort's rows.
func (b *batch) byCohort(members []int32) iter.Seq2[int, []int32] {
	return func(yield func(int, []int32) bool) {
		for rest := members; len(rest) > 0; {
			cohort, end := b.cohort[rest[0]], 1
			for end < len(rest) && b.cohort[rest[end]] == cohort {
				end++
			}
			if !yield(int(cohort), rest[:end]) {
				return
			}
			rest = rest[end:]
		}
	}
}

// classTable holds the sums of some rows, per class.
type classTable struct {
	sums    []float64
	present []split.Term // per family, the classes that have rows
}

// yesSide returns the classes of t that answer yes to question q.
func (f *families) yesSide(t *classTable, q int32) split.Term {
	term := t.present[f.family[q]]
	term.Classes &= f.accepts[q]
	return term
}

// sum returns the class sums of members, to be released after use.
func (b *batch) sum(members []int32) *classTable {
	firsts := b.firsts[:len(b.firsts)-1]
	var t *classTable
	if last := len(b.spare) - 1; last >= 0 {
		t, b.spare = b.spare[last], b.spare[:last]
	} else {
		t = &classTable{b.newRows(int(firsts[len(firsts)-1]) + split.Classes), make([]split.Term, len(firsts))}
	}
	b.inUse++
	for some := range slices.Chunk(members, len(b.tile)/b.width) {
		clear(b.tile[:len(some)*b.width])
		for i, row := range some {
			b.round(b.tile[i*b.width:], b.moments[row], b.speaker[row])
		}
		split.Scatter(t.sums, b.tile, b.width, some, b.classes, firsts)
	}
	b.findPresent(t)
	return t
}

func (b *batch) findPresent(t *classTable) {
	sums, width := t.sums, b.width
	for f := range t.present {
		first := int(b.firsts[f])
		var present uint64
		for class := int(b.firsts[f+1]) - 1; class >= first; class-- {
			present = present<<1 | bit(sums[class*width+rowsAt] > 0)
		}
		t.present[f] = split.Term{Classes: present, First: int64(first)}
	}
}

func (b *batch) subtract(t, part *classTable) {
	split.Subtract(t.sums, part.sums, b.width, part.present)
	b.findPresent(t)
}

func (b *batch) release(t *classTable) {
	split.Subtract(t.sums, t.sums, b.width, t.present)
	b.spare = append(b.spare, t)
	b.inUse--
}
