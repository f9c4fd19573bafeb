package hsmm

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/kernel/segment"
)

// A chunk joins slots up to this many frames, as a longer float32 sum loses precision.
const chunkFrames = 1024

// chunk is a run of slots that share prefix sums. Only one chunk's rows are in
// memory at a time; the backtrace recomputes the others from their entry.
type chunk struct {
	graphs []slotGraph
	window span
	entry  []float64 // the best scores over its first slot's starts
}

func (c *chooser) chunks() (all []chunk) {
	for rest := c.graphs; len(rest) > 0; {
		window, n := rest[0].window, 1
		limit := max(chunkFrames, window.size())
		for ; n < len(rest) && window.hull(rest[n].window).size() <= limit; n++ {
			window = window.hull(rest[n].window)
		}
		all = append(all, chunk{graphs: rest[:n], window: window})
		rest = rest[n:]
	}
	return all
}

// search scores the chunks forwards, then traces the best path back.
func (c *chooser) search() (chosen []int, path Alignment, err error) {
	chunks := c.chunks()
	c.in = append(c.in[:0], 0)
	for i := range chunks {
		chunks[i].entry = slices.Clone(c.in)
		if err := c.fill(chunks[i]); err != nil {
			return nil, Alignment{}, err
		}
	}
	chosen = make([]int, len(c.graphs))
	var ends []int32
	t := c.frames
	for i, s := range slices.Backward(chunks) {
		if i < len(chunks)-1 {
			if err := c.fill(s); err != nil {
				return nil, Alignment{}, err
			}
		}
		for _, p := range slices.Backward(s.graphs) {
			ch := p.winner(t)
			chosen[p.slot] = ch.option
			for j := ch.last(); j > 0; j-- {
				ends = append(ends, int32(t))
				t = c.bestStart(&p, ch, j, t)
			}
		}
	}
	slices.Reverse(ends)
	return chosen, Alignment{Ends: ends, Earliest: slices.Clone(ends), Latest: slices.Clone(ends)}, nil
}

// fill computes a chunk's rows, and leaves the next chunk's entry in c.in.
func (c *chooser) fill(s chunk) error {
	if err := c.scoreChunk(s.graphs, s.window); err != nil {
		return err
	}
	c.in = append(c.in[:0], s.entry...)
	c.viterbi.before = sized(c.viterbi.before, rowCells(s.graphs))
	free := c.viterbi.before
	for i := range s.graphs {
		p := &s.graphs[i]
		for k := range p.chains {
			ch := &p.chains[k]
			ch.rows, free = free, free[len(ch.nodes)*p.stride():]
			c.forwardChain(p, ch, s.window.first)
		}
		if !c.merge(p) {
			return c.noPath(p.slot)
		}
	}
	return nil
}

// scoreChunk fills the prefix sums of some slots' states, with frames
// counted from the first of window.
func (c *chooser) scoreChunk(graphs []slotGraph, window span) error {
	c.emissions = append(c.emissions[:0], emission{})
	for _, p := range graphs {
		for _, ch := range p.chains {
			for j := range ch.last() {
				reach := ch.nodes[j].ends.hull(ch.nodes[j+1].ends)
				ch.emission[j] = c.addEmission(emission{ch.firstToken + j/States, j % States, reach})
			}
		}
	}
	s, stride := &c.viterbi, window.size()+segment.BestBlock
	s.prefixes = sized(s.prefixes, len(c.emissions)*stride)
	s.prefix = sized(s.prefix, len(c.emissions))
	for i, e := range c.emissions {
		s.prefix[i] = s.prefixes[i*stride:][:stride]
		if i == 0 {
			clear(s.prefix[i])
			continue
		}
		prefix := s.prefix[i][e.reach.first-window.first:][:e.reach.size()]
		c.sumScores(c.scorer, prefix, e.token, e.state, e.reach.first)
		if !(math.Abs(float64(prefix[len(prefix)-1])) < 1e12) {
			return errors.New("the model gives some of its frames no usable score; check the recording")
		}
	}
	return nil
}

// addEmission returns the index of an emission that covers e. It reuses one with
// the same density whose frames overlap e's.
func (c *chooser) addEmission(e emission) int {
	for i := 1; i < len(c.emissions); i++ {
		known := &c.emissions[i]
		if known.state == e.state && known.reach.within(e.reach).size() > 0 && c.sameOutputs(known.token, e.token, e.state) {
			known.reach = known.reach.hull(e.reach)
			return i
		}
	}
	c.emissions = append(c.emissions, e)
	return len(c.emissions) - 1
}

// sameOutputs reports whether a state scores frames alike in two tokens. It
// compares values, since rare phones back off to one density.
func (c *chooser) sameOutputs(a, b, state int) bool {
	if c.isPause[a] != c.isPause[b] && c.masked != nil {
		return false
	}
	for k := range c.streams {
		bank := &c.scorer.outputs[k*States+state]
		x, y := c.tokenLeaves(a)[k*States+state], c.tokenLeaves(b)[k*States+state]
		if x == y || c.scorer.model.Streams[k].Passive {
			continue
		}
		if bank.constant[x] != bank.constant[y] || !slices.Equal(bank.termsOf(x), bank.termsOf(y)) {
			return false
		}
		if t := c.transform; t != nil && t.Streams[k].Class[state][x] != t.Streams[k].Class[state][y] {
			return false
		}
	}
	return true
}

// forwardChain fills a chain's rows from c.in, the best scores over the slot's
// starts. Prefix sums count frames from origin.
func (c *chooser) forwardChain(p *slotGraph, ch *chain, origin int) {
	prefix := func(j int) []float32 { return c.viterbi.prefix[ch.emission[j]][p.window.first-origin:] }
	local := func(j int) span { return ch.nodes[j].ends.shifted(-p.window.first) }

	row := p.over(ch, 0, ch.nodes[0].ends)
	in, sums := c.in[local(0).first:], prefix(0)[local(0).first:]
	for t := range row {
		row[t] = float32(in[t]) - sums[t]
	}
	for j := 1; j <= ch.last(); j++ {
		c.viterbi.advance(p.row(ch, j), local(j), p.row(ch, j-1), local(j-1), &ch.nodes[j].duration, prefix(j-1), prefix(j))
	}
}

// merge sets c.in to the best score over each of p's ends. It subtracts their
// maximum, which keeps float32 precise, and reports whether there is a path.
func (c *chooser) merge(p *slotGraph) bool {
	none := math.Inf(-1)
	c.in = sized(c.in, p.ends.size())
	for t := range c.in {
		c.in[t] = none
	}
	for k := range p.chains {
		ch := &p.chains[k]
		ends := ch.ends()
		best := c.in[ends.first-p.ends.first:]
		for t, score := range p.over(ch, ch.last(), ends) {
			if score := float64(score) + ch.bonus; score > best[t] {
				best[t] = score
			}
		}
	}
	peak := floats.Max(c.in)
	floats.AddConst(-peak, c.in)
	return peak > none
}

// bestStart returns where node j's state begins on the best path that ends it at end.
func (c *chooser) bestStart(p *slotGraph, ch *chain, j, end int) (start int) {
	n := &ch.nodes[j]
	starts := ch.nodes[j-1].ends.within(n.startsOf(span{end, end}))
	c.viterbi.durations(&n.duration, end-starts.first)
	best := impossible
	for i, score := range p.over(ch, j-1, starts) {
		score += c.viterbi.table[end-starts.first-i-1]
		if score > best {
			best, start = score, starts.first+i
		}
	}
	return start
}

// winner returns the earliest of the chains that score best up to frame t.
func (p *slotGraph) winner(t int) (winner *chain) {
	best := math.Inf(-1)
	for k := range p.chains {
		ch := &p.chains[k]
		if at := ch.ends().within(span{t, t}); at.size() == 1 {
			if score := float64(p.over(ch, ch.last(), at)[0]) + ch.bonus; score > best {
				best, winner = score, ch
			}
		}
	}
	return winner
}
