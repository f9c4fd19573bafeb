package hsmm

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/kernel/segment"
)

// maxViterbiCells bounds states × frames, and is met at about 20 s of speech.
const maxViterbiCells = 1 << 22

var impossible = float32(math.Inf(-1))

// viterbi finds, among all paths, the state ends that lie on one nearly as good as
// the best. It catches better paths far outside a band, as when an unmarked pause
// moves from one phone to another. It is cheap because it needs only float32 sums
// and maxima, and repeated phones share their scores. With P_j the prefix sums of
// state j's scores, it keeps
//
//	before_j(s) = (best score of the states before j, over frames 0 to s) - P_j(s)
//	after_j(t)  = (best score of the states after j, over frames t to T) + P_j(t)
type viterbi struct {
	stride   int
	prefixes []float32
	prefix   [][]float32 // for each node, in prefixes
	before   []float32   // a row for each node, with BestBlock spare values at each side
	after    [2][]float32
	table    []float32
}

// viterbiEnds returns the ends within near nats of the best path through the bands,
// and those within far.
func (l *lattice) viterbiEnds(s *Scorer, near, far float32) (likely, plausible Alignment) {
	v, last := &l.viterbi, len(l.nodes)-1
	v.stride = l.frames + 1 + 2*segment.BestBlock
	l.scorePhones(s)

	v.before = sized(v.before, len(l.nodes)*v.stride)
	row := func(j int) []float32 { return v.before[j*v.stride:][:v.stride] }
	row(1)[segment.BestBlock] = 0
	for j := 1; j < last; j++ {
		v.advance(row(j+1), l.nodes[j].ends, row(j), l.nodes[j-1].ends, &l.nodes[j].duration, v.prefix[j], v.prefix[j+1])
	}

	likely, plausible = newAlignment(last), newAlignment(last)
	v.after = [2][]float32{sized(v.after[0], v.stride), sized(v.after[1], v.stride)}
	ends := span{l.frames, l.frames}
	v.after[last%2][segment.BestBlock+l.frames] = v.prefix[last][l.frames]
	likely.set(last-1, ends)
	plausible.set(last-1, ends)
	for j := last; j > 1; j-- {
		v.durations(&l.nodes[j].duration, v.stride)
		starts := l.nodes[j-1].ends.within(span{ends.first - len(v.table), ends.last - 1})
		after := v.after[(j-1)%2]
		v.step(after, starts, v.after[j%2], ends, 1, v.prefix[j-1], v.prefix[j])

		l.in = sized(l.in, starts.size())
		best := impossible
		for i := range l.in {
			t := starts.first + i
			through := row(j)[segment.BestBlock+t] + v.prefix[j][t] + after[segment.BestBlock+t] - v.prefix[j-1][t]
			l.in[i] = float64(through)
			if through > best {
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
	v, tokens := &l.viterbi, (len(l.nodes)-1)/States
	v.prefixes = sized(v.prefixes, len(l.nodes)*v.stride)
	v.prefix = sized(v.prefix, len(l.nodes))
	shared := 2*l.nodes[len(l.nodes)/2].ends.size() > l.frames
	free := v.prefixes
	for token := range tokens {
		first := token
		if shared {
			first = l.firstWithSameLeaves(token)
		}
		for state := range States {
			j := token*States + state + 1
			if first < token {
				v.prefix[j] = v.prefix[first*States+state+1]
				continue
			}
			reach := span{l.nodes[j-1].ends.first, l.nodes[j].ends.last}
			if shared {
				reach.last = l.frames // for the later tokens that share it
			}
			v.prefix[j], free = free[:v.stride], free[v.stride:]
			l.sumScores(s, v.prefix[j][reach.first:reach.last+1], token, state, reach.first)
		}
	}
}

// sumScores fills prefix with the prefix sums of a state's scores from frame start on.
func (l *lattice) sumScores(s *Scorer, prefix []float32, token, state, start int) {
	l.scores = sized(l.scores, segment.RoundUp(len(prefix)-1, segment.Lanes32))
	prefixSums(prefix, l.scores, float32(s.score(l.scores, l, token, state, start)))
}

func (l *lattice) firstWithSameLeaves(token int) (first int) {
	for !slices.Equal(l.tokenLeaves(first), l.tokenLeaves(token)) || l.isPause[first] != l.isPause[token] {
		first++
	}
	return first
}

// durations fills the table with the log densities of 1, 2, … frames, less
// their constant, as far as longest or the state's limit.
func (v *viterbi) durations(d *duration, longest int) {
	v.table = sized(v.table, min(d.Max, longest))
	for i := range v.table {
		z := float64(i+1) - d.Mean
		v.table[i] = float32(-d.Curvature * z * z)
	}
}

// advance turns before_j, over starts, into before_j+1, over ends.
func (v *viterbi) advance(out []float32, ends span, in []float32, starts span, d *duration, prefix, next []float32) {
	v.durations(d, ends.last-starts.first)
	slices.Reverse(v.table)
	v.step(out, ends, in, starts, -len(v.table), prefix, next)
}

// step sets out(t) = max_k [in(t+offset+k) + table[k]] + plus(t) - minus(t) for
// t in outputs, where in has values only over inputs.
func (v *viterbi) step(out []float32, outputs span, in []float32, inputs span, offset int, plus, minus []float32) {
	const block = segment.BestBlock
	copy(in[inputs.first:], impossibleBlock)
	copy(in[block+inputs.last+1:], impossibleBlock)
	for t := outputs.first; t <= outputs.last; t += block {
		from := max(0, inputs.first-(t+block-1)-offset)
		to := min(len(v.table), inputs.last-t-offset+1)
		segment.Best(out[block+t:], in[block+t+offset+from:], v.table[from:to], plus[t:], minus[t:])
	}
}

var impossibleBlock = slices.Repeat([]float32{impossible}, segment.BestBlock)
