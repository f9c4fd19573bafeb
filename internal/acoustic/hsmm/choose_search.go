package hsmm

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/kernel/segment"
)

// A stretch joins slots up to this many frames, as float32 grows coarser
// with the length of a sum.
const stretchFrames = 1024

// stretch is a run of places that share prefix sums. Only one has its rows at
// a time; those of another are found again from its entry.
type stretch struct {
	places []place
	window span
	entry  []float64 // the best scores over its first place's starts
}

func (c *chooser) stretches() (all []stretch) {
	for rest := c.places; len(rest) > 0; {
		window, n := rest[0].window, 1
		for most := max(stretchFrames, window.size()); n < len(rest) && window.hull(rest[n].window).size() <= most; n++ {
			window = window.hull(rest[n].window)
		}
		all, rest = append(all, stretch{places: rest[:n], window: window}), rest[n:]
	}
	return all
}

// search scores the stretches forwards, and reads the best path off them backwards.
func (c *chooser) search() (chosen []int, path Alignment, err error) {
	stretches := c.stretches()
	c.in = append(c.in[:0], 0)
	for i := range stretches {
		stretches[i].entry = slices.Clone(c.in)
		if err := c.fill(stretches[i]); err != nil {
			return nil, Alignment{}, err
		}
	}
	chosen = make([]int, len(c.places))
	ends, t := []int32(nil), c.frames
	for i, s := range slices.Backward(stretches) {
		if i < len(stretches)-1 {
			if err := c.fill(s); err != nil {
				return nil, Alignment{}, err
			}
		}
		for _, p := range slices.Backward(s.places) {
			ch := p.winner(t)
			chosen[p.slot] = ch.option
			for j := ch.last(); j > 0; j-- {
				ends, t = append(ends, int32(t)), c.bestStart(&p, ch, j, t)
			}
		}
	}
	slices.Reverse(ends)
	return chosen, Alignment{Ends: ends, Earliest: slices.Clone(ends), Latest: slices.Clone(ends)}, nil
}

// fill finds a stretch's rows, and leaves the next stretch's entry in c.in.
func (c *chooser) fill(s stretch) error {
	if err := c.scoreStretch(s.places, s.window); err != nil {
		return err
	}
	c.in, c.scout.before = append(c.in[:0], s.entry...), sized(c.scout.before, rowCells(s.places))
	free := c.scout.before
	for i := range s.places {
		p := &s.places[i]
		for k := range p.chains {
			ch := &p.chains[k]
			ch.rows, free = free, free[len(ch.nodes)*p.stride():]
			c.follow(p, ch, s.window.first)
		}
		if !c.merge(p) {
			return c.noPath(p.slot)
		}
	}
	return nil
}

// scoreStretch fills the prefix sums of some places' states, with frames
// counted from the first of window.
func (c *chooser) scoreStretch(places []place, window span) error {
	c.emissions = append(c.emissions[:0], emission{})
	for _, p := range places {
		for _, ch := range p.chains {
			for j := range ch.last() {
				ch.emission[j] = c.share(emission{ch.firstToken + j/States, j % States, ch.nodes[j].ends.hull(ch.nodes[j+1].ends)})
			}
		}
	}
	s, stride := &c.scout, window.size()+segment.BestBlock
	s.prefixes, s.prefix = sized(s.prefixes, len(c.emissions)*stride), sized(s.prefix, len(c.emissions))
	for i, e := range c.emissions {
		if s.prefix[i] = s.prefixes[i*stride:][:stride]; i == 0 {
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

// share returns the index of an emission that covers e: that of a twin whose
// frames overlap e's, if there is one.
func (c *chooser) share(e emission) int {
	for i := 1; i < len(c.emissions); i++ {
		if twin := &c.emissions[i]; twin.state == e.state && twin.reach.within(e.reach).size() > 0 && c.sameOutputs(twin.token, e.token, e.state) {
			twin.reach = twin.reach.hull(e.reach)
			return i
		}
	}
	c.emissions = append(c.emissions, e)
	return len(c.emissions) - 1
}

// sameOutputs reports whether a state scores frames alike in two tokens. It
// compares values, since rare phones back off to one density.
func (c *chooser) sameOutputs(a, b, state int) bool {
	for k := range c.streams {
		bank := &c.scorer.outputs[k*States+state]
		x, y := int(c.tokenLeaves(a)[k*States+state]), int(c.tokenLeaves(b)[k*States+state])
		if x == y || c.scorer.model.Streams[k].Passive {
			continue
		}
		if bank.constant[x] != bank.constant[y] || !slices.Equal(bank.terms[x*bank.size:][:bank.size], bank.terms[y*bank.size:][:bank.size]) {
			return false
		}
		if t := c.transform; t != nil && t.Streams[k].Class[state][x] != t.Streams[k].Class[state][y] {
			return false
		}
	}
	return true
}

// follow fills a chain's rows from c.in, the best scores over the place's
// starts. Prefix sums count frames from origin.
func (c *chooser) follow(p *place, ch *chain, origin int) {
	prefix := func(j int) []float32 { return c.scout.prefix[ch.emission[j]][p.window.first-origin:] }
	local := func(j int) span { return ch.nodes[j].ends.shifted(-p.window.first) }

	row := p.over(ch, 0, ch.nodes[0].ends)
	in, sums := c.in[local(0).first:], prefix(0)[local(0).first:]
	for t := range row {
		row[t] = float32(in[t]) - sums[t]
	}
	for j := 1; j <= ch.last(); j++ {
		c.scout.advance(p.row(ch, j), local(j), p.row(ch, j-1), local(j-1), &ch.nodes[j].duration, prefix(j-1), prefix(j))
	}
}

// merge sets c.in to the best score over each of p's ends, less the best of
// all, so that scores never outgrow float32. It reports whether there is a path.
func (c *chooser) merge(p *place) bool {
	none := math.Inf(-1)
	c.in = sized(c.in, p.ends.size())
	for t := range c.in {
		c.in[t] = none
	}
	for k := range p.chains {
		ch := &p.chains[k]
		ends := ch.nodes[ch.last()].ends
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
func (c *chooser) bestStart(p *place, ch *chain, j, end int) (start int) {
	starts := ch.nodes[j-1].ends.within(span{end - ch.nodes[j].duration.Most, end - 1})
	c.scout.durations(&ch.nodes[j].duration, end-starts.first)
	best := impossible
	for i, score := range p.over(ch, j-1, starts) {
		if score += c.scout.table[end-starts.first-i-1]; score > best {
			best, start = score, starts.first+i
		}
	}
	return start
}

// winner returns the earliest of the chains that score best up to frame t.
func (p *place) winner(t int) (winner *chain) {
	best := math.Inf(-1)
	for k := range p.chains {
		ch := &p.chains[k]
		if at := ch.nodes[ch.last()].ends.within(span{t, t}); at.size() == 1 {
			if score := float64(p.over(ch, ch.last(), at)[0]) + ch.bonus; score > best {
				best, winner = score, ch
			}
		}
	}
	return winner
}
