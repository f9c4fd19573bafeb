package hsmm

import (
	"encoding/binary"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/text/question"
)

// Untied is the result of an untied pass over some utterances.
type Untied struct {
	Contexts *tree.Contexts
	Moments  [][]float32 // a tree.Table's moments for each bank
	// Residuals are keyed by speaker, and hold Σγ(x-μ) in place of Σγx, with μ
	// the mean that x was aligned to. Their sum is what Problems needs.
	Residuals *Statistics
}

// contextTables gathers an Untied. Most contexts occur once, so a token's sums
// become moments immediately, while they are in the cache.
type contextTables struct {
	Untied
	rows  map[string]int
	key   []byte
	token *Statistics // one row in each bank
	first []int32     // that row's key, for each bank
}

// NewUntiedAccumulator returns an accumulator that aligns with the scorer's
// model, and keys its statistics by speaker and context. Utterances must come
// in order of speaker. Read the result with Untied.
func NewUntiedAccumulator(s *Scorer, search Search, tokens int) *Accumulator {
	m := s.model
	one := func(int) int { return 1 }
	c := &contextTables{
		Untied: Untied{Contexts: &tree.Contexts{}, Residuals: newStatistics(m, one)},
		rows:   make(map[string]int, tokens), token: newStatistics(m, one), first: make([]int32, len(m.Banks)),
	}
	for _, bank := range m.Banks {
		c.Moments = append(c.Moments, make([]float32, 0, tokens*bank.Layout.Width()))
	}
	count := func(l *lattice, u *Utterance) {
		for i := range u.Tokens {
			c.count(m, l, u, i)
		}
	}
	return &Accumulator{scorer: s, search: search, statistics: c.Residuals, contexts: c, count: count}
}

// Untied returns what an untied accumulator has counted.
func (a *Accumulator) Untied() Untied { return a.contexts.Untied }

// row returns a context's row, and whether it has been seen. Contexts that
// answer every question alike share a row.
func (c *contextTables) row(speaker int, answers question.Answers) (row int, seen bool) {
	c.key = binary.AppendUvarint(c.key[:0], uint64(speaker))
	for _, word := range answers {
		c.key = binary.LittleEndian.AppendUint64(c.key, word)
	}
	row, seen = c.rows[string(c.key)]
	if !seen {
		row = len(c.rows)
		c.rows[string(c.key)] = row
		c.Contexts.Words = len(answers)
		c.Contexts.Speakers = append(c.Contexts.Speakers, int32(speaker))
		c.Contexts.Answers = append(c.Contexts.Answers, answers...)
	}
	return row, seen
}

// count adds token i of an utterance to its context's row and its speaker's residuals.
func (c *contextTables) count(m *Model, l *lattice, u *Utterance, i int) {
	c.token.count(l, i, c.first)
	row, seen := c.row(u.Speaker, u.Tokens[i].Answers)
	for b, leaf := range l.tokenLeaves(i) {
		bank := &m.Banks[b]
		width := bank.Layout.Width()
		sums := c.token.banks[b].at(0)
		residual := c.Residuals.banks[b].row(int32(u.Speaker))
		floats.Add(residual, sums)
		means := bank.Mean[int(leaf)*bank.Size():][:bank.Size()]
		for d, mean := range means {
			residual[d] -= sums[countColumn(bank.Layout, d)] * float64(mean)
		}
		if seen {
			bank.addMoments(sums, c.Moments[b][row*width:][:width])
		} else {
			c.Moments[b] = slices.Grow(c.Moments[b], width)[:(row+1)*width]
		}
		bank.toMoments(c.Moments[b][row*width:][:width], sums)
		clear(sums)
	}
}

// toMoments writes a row of sums as a row of a tree.Table. Central moments keep
// enough precision in float32, and raw sums would not.
func (b *Bank) toMoments(moments []float32, sums []float64) {
	occupancy := sums[oneColumn(b.Layout)]
	moments[0] = float32(occupancy)
	if b.Layout.MultiSpace {
		for d := range Windows {
			n, mean, variance := b.moments(sums, d)
			moments[1+3*d] = float32(n)
			moments[2+3*d] = float32(mean)
			moments[3+3*d] = float32(variance)
		}
		return
	}
	size, scale := b.Size(), 1/occupancy
	means, variances := moments[1:][:size], moments[1+size:][:size]
	squares := sums[len(sums)/2:][:size]
	for d, sum := range sums[:size] {
		mean := sum * scale
		means[d] = float32(mean)
		variances[d] = float32(squares[d]*scale - mean*mean)
	}
}

// addMoments is the inverse of toMoments, and adds to sums.
func (b *Bank) addMoments(sums []float64, moments []float32) {
	occupancy, size := float64(moments[0]), b.Size()
	sums[oneColumn(b.Layout)] += occupancy
	first, second := sums[:size], sums[len(sums)/2:][:size]
	if b.Layout.MultiSpace {
		for d := range Windows {
			n := float64(moments[1+3*d])
			mean, variance := float64(moments[2+3*d]), float64(moments[3+3*d])
			sums[countColumn(b.Layout, d)] += n
			first[d] += n * mean
			second[d] += n * (variance + mean*mean)
		}
		return
	}
	variances := moments[1+size:][:size]
	for d, value := range moments[1:][:size] {
		mean := float64(value)
		first[d] += occupancy * mean
		second[d] += occupancy * (float64(variances[d]) + mean*mean)
	}
}
