package hsmm

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic"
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
	Tokens []acoustic.Token // may be empty: nothing was said, as with an optional pause
	Cost   float64          // in nats, taken off its score
}

const maxCost = 1e9

// Choose returns the option of each slot on the best path through u's frames,
// and the ends of that path's states, as an Alignment that the next pass can
// start from. It ignores u.Tokens, and applies u.Transform.
//
// Of a slot's options that tie, the earliest wins. One with a phone that a
// monophone model lacks is skipped. Time is proportional to the sum over
// slots of states × window, and so at worst is memory.
func Choose(s *Scorer, u *Utterance, slots []Slot) (chosen []int, path Alignment, err error) {
	l := lattices.Get().(*lattice)
	defer lattices.Put(l)
	c := chooser{lattice: l, scorer: s}
	if err := c.loadSlots(u, slots); err != nil {
		return nil, Alignment{}, err
	}
	if err := c.pruneSlots(); err != nil {
		return nil, Alignment{}, err
	}
	return c.search()
}

// chooser runs the Viterbi forward recursion along each option, and takes the
// best of a slot's options at each frame as the start of the next slot's.
type chooser struct {
	*lattice
	scorer    *Scorer
	graphs    []slotGraph
	emissions []emission
}

// slotGraph holds the options of a slot as parallel chains.
type slotGraph struct {
	slot   int
	chains []chain
	window span // where its paths run; rows count frames from its first
	ends   span // where they finish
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
// prefix sums. Emission 0 scores every frame as 0.
type emission struct {
	token, state int
	reach        span
}

// row returns viterbi's before_j+1: the best score up to each end of node j,
// less the prefix sums of the next state. Adjacent rows share their padding.
func (p *slotGraph) row(ch *chain, j int) []float32 { return ch.rows[j*p.stride():] }

func (p *slotGraph) stride() int { return p.window.size() + segment.BestBlock }

// over returns the part of row j that holds the given ends.
func (p *slotGraph) over(ch *chain, j int, ends span) []float32 {
	return p.row(ch, j)[segment.BestBlock+ends.first-p.window.first:][:ends.size()]
}

func (ch *chain) last() int { return len(ch.nodes) - 1 }

func (ch *chain) ends() span { return ch.nodes[ch.last()].ends }

func (c *chooser) loadSlots(u *Utterance, slots []Slot) error {
	m := c.scorer.model
	switch {
	case !m.Estimated():
		return errors.New("the model is not estimated yet; train it first")
	case len(slots) == 0 || u.Frames < States:
		return fmt.Errorf("it has %d slots and %d frames, too few for one phone; check that the transcript belongs to it",
			len(slots), u.Frames)
	}
	if err := c.loadFrames(m, u); err != nil {
		return err
	}
	options, tokens := 0, 0
	for _, slot := range slots {
		for _, option := range slot.Options {
			options++
			tokens += len(option.Tokens)
		}
	}
	c.reserve(m, tokens, options+States*tokens)
	c.graphs = make([]slotGraph, len(slots))
	chains := make([]chain, 0, options)
	nodes, emissions := c.nodes, make([]int, len(c.nodes))
	token := 0
	for i, slot := range slots {
		for k, option := range slot.Options {
			n := States*len(option.Tokens) + 1
			chains = append(chains, chain{option: k, firstToken: token, nodes: nodes[:n], emission: emissions[:n]})
			nodes, emissions = nodes[n:], emissions[n:]
			token += len(option.Tokens)
		}
		c.graphs[i] = slotGraph{slot: i, chains: chains[len(chains)-len(slot.Options):]}
		if err := c.loadSlot(&c.graphs[i], slot); err != nil {
			return fmt.Errorf("slot %d: %w", i+1, err)
		}
	}
	return nil
}

// loadSlot sets a slot's window, and keeps the chains that can win.
func (c *chooser) loadSlot(p *slotGraph, slot Slot) error {
	if slot.To == 0 {
		slot.To = c.frames
	}
	p.window = span{slot.From, slot.To}.within(span{0, c.frames})
	if p.window.last < p.window.first {
		return fmt.Errorf("frames %d to %d are no window on the audio's %d; correct them", slot.From, slot.To, c.frames)
	}
	kept := p.chains[:0]
	err := errors.New("it has no options; give it one, which may be empty")
	for _, ch := range p.chains {
		option := slot.Options[ch.option]
		if !(math.Abs(option.Cost) <= maxCost) {
			return fmt.Errorf("option %d costs %g; keep it within ±%g", ch.option+1, option.Cost, maxCost)
		}
		err = c.loadOption(&ch, option)
		if err != nil && c.scorer.model.Banks[0].Tree != nil {
			return err // Trees cover every phone, so the question set must differ.
		}
		if err == nil && !slices.ContainsFunc(kept, func(earlier chain) bool { return c.dominates(&earlier, &ch) }) {
			kept = append(kept, ch)
		}
	}
	p.chains = kept
	if len(kept) == 0 {
		return err
	}
	return nil
}

func (c *chooser) loadOption(ch *chain, option Option) error {
	ch.bonus = -option.Cost
	for i, token := range option.Tokens {
		if err := c.loadToken(c.scorer.model, ch.firstToken+i, token); err != nil {
			return err
		}
		for state := range States {
			n := &ch.nodes[i*States+state+1]
			n.duration = c.scorer.duration(c.lattice, ch.firstToken+i, state)
			n.band = span{0, c.frames}
			ch.bonus += n.duration.constant
		}
	}
	return nil
}

// dominates reports whether b has a's densities and costs no less. Dropping b
// before the search keeps rounding from breaking the tie.
func (c *chooser) dominates(a, b *chain) bool {
	if a.last() != b.last() || a.bonus < b.bonus {
		return false
	}
	for j := range a.last() {
		if a.nodes[j+1].duration != b.nodes[j+1].duration ||
			!c.sameOutputs(a.firstToken+j/States, b.firstToken+j/States, j%States) {
			return false
		}
	}
	return true
}

// pruneSlots narrows each slot to the frames that paths reach, and drops the
// chains that do not fit.
func (c *chooser) pruneSlots() error {
	starts := span{0, 0}.within(c.graphs[0].window)
	for i := range c.graphs {
		p, ends := &c.graphs[i], span{c.frames, c.frames}
		if i+1 < len(c.graphs) {
			ends = c.graphs[i+1].window
		}
		ends = ends.within(p.window)
		p.chains = slices.DeleteFunc(p.chains, func(ch chain) bool { return !ch.fit(starts, ends) })
		if len(p.chains) == 0 {
			return c.noPath(i)
		}
		p.ends = p.chains[0].ends()
		for _, ch := range p.chains {
			p.ends = p.ends.hull(ch.ends())
		}
		p.window = span{starts.first, p.ends.last}
		starts = p.ends
	}
	// The limit counts float64 values, and the rows hold float32.
	if rowCells(c.graphs) > 2*(maxCells+maxCellsPerFrame*c.frames) {
		return errors.New("it is too long to search so widely; split it, or narrow the slots' windows")
	}
	return nil
}

func rowCells(graphs []slotGraph) (cells int) {
	for _, p := range graphs {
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
	return fmt.Errorf("no path through its %d frames gets past slot %d of %d; check that the transcript belongs to it, "+
		"cut long silences, or widen the slots' windows", c.frames, slot+1, len(c.graphs))
}
