package hsmm

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/kernel/segment"
)

// maxScoutCells bounds states × frames, and is met at about 20 s of speech.
const maxScoutCells = 1 << 22

var impossible = float32(math.Inf(-1))

// scout finds, among all paths, the state ends that lie on one nearly as good as
// the best. A band cannot see a better path far outside it, as when a learner's
// unmarked pause moves from one phone to another; the scout can, because the
// best path needs only float32 sums and maxima, and repeated phones share their
// scores. With P_j the prefix sums of state j's scores, it keeps
//
//	before_j(s) = (best score of the states before j, over frames 0 to s) - P_j(s)
//	after_j(t)  = (best score of the states after j, over frames t to T) + P_j(t)
type scout struct {
	stride   int
	prefixes []float32
	prefix   [][]float32 // for each node, in prefixes
	before   []float32   // a row for each node, with BestBlock spare values at each side
	after    [2][]float32
	table    []float32
}

// explore returns the ends within near nats of the best path through the bands,
// and those within far.
func (l *lattice) explore(s *Scorer, near, far float32) (likely, plausible Alignment) {
	c, last := &l.scout, len(l.nodes)-1
	c.stride = l.frames + 1 + 2*segment.BestBlock
	l.scorePhones(s)

	c.before = sized(c.before, len(l.nodes)*c.stride)
	row := func(j int) []float32 { return c.before[j*c.stride:][:c.stride] }
	row(1)[segment.BestBlock] = 0
	for j := 1; j < last; j++ {
		c.advance(row(j+1), l.nodes[j].ends, row(j), l.nodes[j-1].ends, &l.nodes[j].duration, c.prefix[j], c.prefix[j+1])
	}

	likely, plausible = newAlignment(last), newAlignment(last)
	c.after = [2][]float32{sized(c.after[0], c.stride), sized(c.after[1], c.stride)}
	ends := span{l.frames, l.frames}
	c.after[last%2][segment.BestBlock+l.frames] = c.prefix[last][l.frames]
	likely.set(last-1, ends)
	plausible.set(last-1, ends)
	for j := last; j > 1; j-- {
		c.durations(&l.nodes[j].duration, c.stride)
		starts := span{max(l.nodes[j-1].ends.first, ends.first-len(c.table)), min(l.nodes[j-1].ends.last, ends.last-1)}
		after := c.after[(j-1)%2]
		c.step(after, starts, c.after[j%2], ends, 1, c.prefix[j-1], c.prefix[j])

		l.in = sized(l.in, starts.size())
		best := impossible
		for i := range l.in {
			t := starts.first + i
			through := row(j)[segment.BestBlock+t] + c.prefix[j][t] + after[segment.BestBlock+t] - c.prefix[j-1][t]
			if l.in[i] = float64(through); through > best {
				best = through
			}
		}
		ends = above(l.in, float64(best-far)).shifted(starts.first)
		likely.set(j-2, above(l.in, float64(best-near)).shifted(starts.first))
		plausible.set(j-2, ends)
	}
	return likely, plausible
}

// scorePhones fills the prefix sums. Tokens of one phone model share theirs,
// if their bands are so wide that this saves work.
func (l *lattice) scorePhones(s *Scorer) {
	c, tokens := &l.scout, (len(l.nodes)-1)/States
	c.prefixes, c.prefix = sized(c.prefixes, len(l.nodes)*c.stride), sized(c.prefix, len(l.nodes))
	shared, free := 2*l.nodes[len(l.nodes)/2].ends.size() > l.frames, c.prefixes
	for token := range tokens {
		twin := token
		if shared {
			twin = l.firstTwin(token)
		}
		for state := range States {
			j := token*States + state + 1
			if twin < token {
				c.prefix[j] = c.prefix[twin*States+state+1]
				continue
			}
			reach := span{l.nodes[j-1].ends.first, l.nodes[j].ends.last}
			if shared {
				reach.last = l.frames // for its later twins
			}
			c.prefix[j], free = free[:c.stride], free[c.stride:]
			l.sumScores(s, c.prefix[j][reach.first:reach.last+1], token, state, reach.first)
		}
	}
}

// sumScores fills prefix with the prefix sums of a state's scores from frame start on.
func (l *lattice) sumScores(s *Scorer, prefix []float32, token, state, start int) {
	l.scores = sized(l.scores, segment.RoundUp(len(prefix)-1, segment.Lanes32))
	prefixSums(prefix, l.scores, float32(s.score(l.scores, l, token, state, start)))
}

func (l *lattice) firstTwin(token int) (twin int) {
	for !slices.Equal(l.tokenLeaves(twin), l.tokenLeaves(token)) {
		twin++
	}
	return twin
}

// durations fills the table with the log densities of 1, 2, … frames, less
// their constant, as far as longest or the state's limit.
func (c *scout) durations(d *duration, longest int) {
	c.table = sized(c.table, min(d.Most, longest))
	for i := range c.table {
		z := float64(i+1) - d.Mean
		c.table[i] = float32(-d.Curvature * z * z)
	}
}

// advance turns before_j, over starts, into before_j+1, over ends.
func (c *scout) advance(out []float32, ends span, in []float32, starts span, d *duration, prefix, nextPrefix []float32) {
	c.durations(d, ends.last-starts.first)
	slices.Reverse(c.table)
	c.step(out, ends, in, starts, -len(c.table), prefix, nextPrefix)
}

// step sets out(t) = max_k [in(t+offset+k) + table[k]] + plus(t) - minus(t) for
// t in outputs, where in has values only over inputs.
func (c *scout) step(out []float32, outputs span, in []float32, inputs span, offset int, plus, minus []float32) {
	const block = segment.BestBlock
	copy(in[inputs.first:], impossibleBlock)
	copy(in[block+inputs.last+1:], impossibleBlock)
	for t := outputs.first; t <= outputs.last; t += block {
		from, to := max(0, inputs.first-(t+block-1)-offset), min(len(c.table), inputs.last-t-offset+1)
		segment.Best(out[block+t:], in[block+t+offset+from:], c.table[from:to], plus[t:], minus[t:])
	}
}

var impossibleBlock = slices.Repeat([]float32{impossible}, segment.BestBlock)
