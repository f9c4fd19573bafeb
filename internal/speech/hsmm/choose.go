package hsmm

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/kernel/segment"
)

// Slot is a place in an utterance where one of several things was said.
type Slot struct {
	Options []Option
	// From and To are the frames within which it must lie, even if it is empty.
	// They may overhang the utterance, and a To of 0 means its end.
	From, To int
}

// Option is one thing that may have been said in a slot.
type Option struct {
	Tokens []Token // may be empty: nothing was said, as with an optional pause
	Cost   float64 // in nats, taken off its score
}

const (
	// A stretch joins slots up to this many frames, as float32 grows coarser
	// with the length of a sum.
	stretchFrames = 1024
	mostCost      = 1e9
)

// Choose returns the option of each slot on the best path through u's frames,
// and the ends of that path's states, as an Alignment that the next pass can
// start from. It ignores u.Tokens, and applies u.Transform.
//
// Of a slot's options that tie, the earliest wins. One with a phone that a
// monophone model lacks is passed over. Time is proportional to the sum over
// slots of states × window, and so at worst is memory.
func Choose(s *Scorer, u *Utterance, slots []Slot) (chosen []int, path Alignment, err error) {
	l := lattices.Get().(*lattice)
	defer lattices.Put(l)
	c := chooser{lattice: l, scorer: s}
	if err := c.loadSlots(u, slots); err != nil {
		return nil, Alignment{}, err
	}
	if err := c.layOut(); err != nil {
		return nil, Alignment{}, err
	}
	return c.search()
}

// chooser runs the scout's forward recursion along each option, and takes the
// best of a slot's options at each frame as the start of the next slot's.
type chooser struct {
	*lattice
	scorer    *Scorer
	places    []place
	emissions []emission
}

// place is a slot as the search sees it.
type place struct {
	slot   int
	chains []chain
	window span // where its paths run; rows count frames from its first
	ends   span // where they finish
}

// stretch is a run of places that share prefix sums. Only one has its rows at
// a time; those of another are found again from its entry.
type stretch struct {
	places []place
	window span
	entry  []float64 // the best scores over its first place's starts
}

// chain is an option as a chain of states.
type chain struct {
	option, firstToken int
	bonus              float64 // the constants of its durations, less its cost
	nodes              []node  // the start, then the states
	emission           []int   // for each node, that of the state after it; 0 after the last
	rows               []float32
}

// emission is an output density, and the frames over which states need its
// prefix sums. The first of a chooser's scores nothing.
type emission struct {
	token, state int
	reach        span
}

// row returns the scout's before_j+1: the best score up to each end of node j,
// less the prefix sums of the next state. Neighbours share their spare values.
func (p *place) row(ch *chain, j int) []float32 { return ch.rows[j*p.stride():] }

func (p *place) stride() int { return p.window.size() + segment.BestBlock }

// over returns the part of row j that holds the given ends.
func (p *place) over(ch *chain, j int, ends span) []float32 {
	return p.row(ch, j)[segment.BestBlock+ends.first-p.window.first:][:ends.size()]
}

func (ch *chain) last() int { return len(ch.nodes) - 1 }

func (c *chooser) loadSlots(u *Utterance, slots []Slot) error {
	m := c.scorer.model
	switch {
	case !m.Estimated():
		return errors.New("the model is not estimated yet; train it first")
	case len(slots) == 0 || u.Frames < States:
		return fmt.Errorf("it has %d slots and %d frames, too few for one phone; check that the transcript belongs to it", len(slots), u.Frames)
	}
	if err := c.loadFrames(m, u); err != nil {
		return err
	}
	options, tokens := 0, 0
	for _, slot := range slots {
		for _, option := range slot.Options {
			options, tokens = options+1, tokens+len(option.Tokens)
		}
	}
	c.banks, c.places = len(m.Banks), make([]place, len(slots))
	c.nodes, c.leaves = sized(c.nodes, options+States*tokens), sized(c.leaves, c.banks*tokens)
	chains, nodes, emissions, token := make([]chain, 0, options), c.nodes, make([]int, len(c.nodes)), 0
	for i, slot := range slots {
		for k, option := range slot.Options {
			n := States*len(option.Tokens) + 1
			chains = append(chains, chain{option: k, firstToken: token, nodes: nodes[:n], emission: emissions[:n]})
			nodes, emissions, token = nodes[n:], emissions[n:], token+len(option.Tokens)
		}
		c.places[i] = place{slot: i, chains: chains[len(chains)-len(slot.Options):]}
		if err := c.loadSlot(&c.places[i], slot); err != nil {
			return fmt.Errorf("slot %d: %w", i+1, err)
		}
	}
	return nil
}

// loadSlot sets a place's window, and keeps the chains that can win.
func (c *chooser) loadSlot(p *place, slot Slot) error {
	if slot.To == 0 {
		slot.To = c.frames
	}
	if p.window = (span{slot.From, slot.To}).within(span{0, c.frames}); p.window.last < p.window.first {
		return fmt.Errorf("frames %d to %d are no window on the audio's %d; correct them", slot.From, slot.To, c.frames)
	}
	kept, err := p.chains[:0], errors.New("it has no options; give it one, which may be empty")
	for _, ch := range p.chains {
		option := slot.Options[ch.option]
		if !(math.Abs(option.Cost) <= mostCost) {
			return fmt.Errorf("option %d costs %g; keep it within ±%g", ch.option+1, option.Cost, mostCost)
		}
		if err = c.loadOption(&ch, option); err != nil && c.scorer.model.Banks[0].Tree != nil {
			return err // trees lack no phone, so the answers are to other questions
		}
		if err == nil && !slices.ContainsFunc(kept, func(earlier chain) bool { return c.outranks(&earlier, &ch) }) {
			kept = append(kept, ch)
		}
	}
	if p.chains = kept; len(kept) == 0 {
		return err
	}
	return nil
}

func (c *chooser) loadOption(ch *chain, option Option) error {
	ch.bonus = -option.Cost
	for i, token := range option.Tokens {
		if !c.scorer.model.lookUp(token, c.tokenLeaves(ch.firstToken+i)) {
			return unknownPhone(token)
		}
		for state := range States {
			n := &ch.nodes[i*States+state+1]
			n.duration, n.band = c.scorer.duration(c.lattice, ch.firstToken+i, state), span{0, c.frames}
			ch.bonus += n.duration.constant
		}
	}
	return nil
}

// outranks reports whether b has a's densities and costs no less. Such a tie is
// settled here, where rounding has no say in it.
func (c *chooser) outranks(a, b *chain) bool {
	if a.last() != b.last() || a.bonus < b.bonus {
		return false
	}
	for j := range a.last() {
		if a.nodes[j+1].duration != b.nodes[j+1].duration || !c.sameOutputs(a.firstToken+j/States, b.firstToken+j/States, j%States) {
			return false
		}
	}
	return true
}

// layOut narrows each place to the frames that paths reach, and drops the
// chains that do not fit.
func (c *chooser) layOut() error {
	starts := span{0, 0}.within(c.places[0].window)
	for i := range c.places {
		p, ends := &c.places[i], span{c.frames, c.frames}
		if i+1 < len(c.places) {
			ends = c.places[i+1].window
		}
		ends = ends.within(p.window)
		p.chains = slices.DeleteFunc(p.chains, func(ch chain) bool { return !ch.fit(starts, ends) })
		if len(p.chains) == 0 {
			return c.noPath(i)
		}
		p.ends = p.chains[0].nodes[p.chains[0].last()].ends
		for _, ch := range p.chains {
			p.ends = p.ends.hull(ch.nodes[ch.last()].ends)
		}
		p.window, starts = span{starts.first, p.ends.last}, p.ends
	}
	// The bytes that forward-backward may take hold twice as many float32.
	if rowCells(c.places) > 2*(maxCells+maxCellsPerFrame*c.frames) {
		return errors.New("it is too long to search so widely; split it, or narrow the slots' windows")
	}
	return nil
}

// rowCells returns the number of values in the rows of some places.
func rowCells(places []place) (cells int) {
	for _, p := range places {
		for _, ch := range p.chains {
			cells += len(ch.nodes) * p.stride()
		}
	}
	return cells + segment.BestBlock
}

// fit prunes the chain, and reports whether it can run from starts to ends.
func (ch *chain) fit(starts, ends span) bool {
	if ch.last() == 0 {
		starts = starts.within(ends)
	}
	return starts.size() > 0 && pruneBetween(ch.nodes, starts, ends)
}

func (c *chooser) noPath(slot int) error {
	return fmt.Errorf("no path through its %d frames gets past slot %d of %d; check that the transcript belongs to it, cut long silences, or widen the slots' windows", c.frames, slot+1, len(c.places))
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
