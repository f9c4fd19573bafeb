package hsmm

import (
	"math"

	"github.com/tutti-speech/tutti/internal/kernel/segment"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

// Thresholds on the log posterior of a state's end.
const (
	countedAbove  = -16.0 // A lower one cannot change a float32 parameter.
	touchingAbove = -9.0  // A higher one at a band's edge suggests paths beyond it.
)

// lattice runs forward-backward over one utterance, state by state. With P_j
// the prefix sums of state j's frame scores and p_j its duration density,
//
//	ln α_j(t)   =  P_j(t) + ln Σ_s p_j(t-s) exp(ln α_{j-1}(s) - P_j(s))
//	ln β_{j-1}(s) = -P_j(s) + ln Σ_t p_j(t-s) exp(ln β_j(t) + P_j(t))
//
// where s and t run over the bands of ends only. Its buffers are reused from
// one utterance to the next.
type lattice struct {
	frames      int
	streams     []observations
	transform   *Transform
	mapped      [][]observations // for each stream and class
	mappedTerms [3 * Windows]float32
	leaves      []int32 // token*banks + bank
	banks       int
	isPause     []bool // for each token
	masked      []feature.Interval
	// nodes[0] stands for the start; nodes[j+1] is state j of the chain.
	nodes []node

	cells, posteriors []float64 // backing for the nodes' slices
	scores            []float32
	in, beta, terms   []float64
	first, second     []float64
	viterbi           viterbi
}

type node struct {
	duration duration
	margin   int
	touched  bool // whether the posterior touches an edge of band
	band     span // the ends asked for
	ends     span // those of them on a whole path

	alpha  []float64 // over ends
	prefix []float64 // from the previous node's first end to this one's last

	plausible span      // the ends that the next pass should consider
	counted   span      // the ends that statistics count
	posterior []float64 // over counted
	// The posterior moments of the state's duration.
	mean, meanSquare float64
}

// startsOf returns where the state may start, if it ends within ends.
func (n *node) startsOf(ends span) span { return span{ends.first - n.duration.Max, ends.last - 1} }

func (l *lattice) tokenLeaves(token int) []int32 { return l.leaves[token*l.banks:][:l.banks] }

// size returns the number of float64 values that forward needs, and the most
// frames that one state may cover.
func (l *lattice) size() (cells, widest int) {
	for j := 1; j < len(l.nodes); j++ {
		reach := l.nodes[j].ends.last - l.nodes[j-1].ends.first + 1
		cells += reach + l.nodes[j].ends.size()
		widest = max(widest, reach)
	}
	return cells + 1 + segment.Lanes64, widest + segment.Lanes32
}

// forward returns the utterance's log likelihood.
func (l *lattice) forward(s *Scorer) float64 {
	cells, widest := l.size()
	l.cells = sized(l.cells, cells)
	l.scores = sized(l.scores, widest)
	l.terms = sized(l.terms, widest*segment.Lanes64)
	for _, buffer := range []*[]float64{&l.in, &l.beta, &l.first, &l.second} {
		*buffer = sized(*buffer, widest)
	}
	l.cells[0] = 0
	l.nodes[0].alpha = l.cells[:1]
	free := l.cells[1:]

	for j := 1; j < len(l.nodes); j++ {
		n, before := &l.nodes[j], &l.nodes[j-1]
		start := before.ends.first
		frames := n.ends.last - start
		n.prefix, free = free[:frames+1], free[frames+1:]
		n.alpha, free = free[:n.ends.size()], free[n.ends.size():]

		scores := l.scores[:segment.RoundUp(frames, segment.Lanes32)]
		constant := s.score(scores, l, (j-1)/States, (j-1)%States, start)
		prefixSums(n.prefix, scores, constant)

		in := l.in[:len(before.alpha)]
		combine(in, before.alpha, n.prefix, -1, 0)
		segment.Convolve(n.alpha, nil, nil, in, l.terms, n.ends.first-start, &n.duration.Lags)
		combine(n.alpha, n.alpha, n.prefix[n.ends.first-start:], 1, n.duration.constant)
	}
	return l.nodes[len(l.nodes)-1].alpha[0]
}

func prefixSums[T float32 | float64](prefix []T, scores []float32, constant T) {
	var sum T
	prefix[0] = 0
	prefix = prefix[1:]
	for t, score := range scores[:len(prefix)] {
		sum += T(score) + constant
		prefix[t] = sum
	}
}

// combine sets out = a + sign·b + constant.
func combine(out, a, b []float64, sign, constant float64) {
	a, b = a[:len(out)], b[:len(out)]
	for i := range out {
		out[i] = a[i] + sign*b[i] + constant
	}
}

// backward finds the posterior of each state's end and the moments of its
// duration. It follows only ends whose log posterior exceeds -beam, and
// reports whether the posterior touches the edge of a band.
func (l *lattice) backward(total, beam float64) (touches bool) {
	l.posteriors = append(l.posteriors[:0], 1)
	last := &l.nodes[len(l.nodes)-1]
	last.plausible, last.counted = last.ends, last.ends
	last.posterior = l.posteriors
	last.touched = false
	beta := l.beta[:1] // over the plausible ends of n
	beta[0] = 0

	for j := len(l.nodes) - 1; j > 0; j-- {
		n, before := &l.nodes[j], &l.nodes[j-1]
		origin := before.ends.first
		in := l.in[:len(beta)]
		combine(in, beta, n.prefix[n.plausible.first-origin:], 1, 0)

		// Seen from its start, a duration is a negative lag.
		starts := before.ends.within(n.startsOf(n.plausible))
		lags := segment.Lags{Min: -n.duration.Max, Max: -1, Mean: -n.duration.Mean, Curvature: n.duration.Curvature}
		beta = l.beta[:starts.size()]
		segment.Convolve(beta, l.first, l.second, in, l.terms, starts.first-n.plausible.first, &lags)
		combine(beta, beta, n.prefix[starts.first-origin:], -1, n.duration.constant)

		logPosterior := l.in[:len(beta)]
		combine(logPosterior, before.alpha[starts.first-origin:], beta, 1, -total)
		before.touched = j > 1 && (starts.first == before.band.first && logPosterior[0] > touchingAbove ||
			starts.last == before.band.last && logPosterior[len(beta)-1] > touchingAbove)
		touches = touches || before.touched

		plausible := above(logPosterior, -beam)
		counted := above(logPosterior, countedAbove)
		before.plausible = plausible.shifted(starts.first)
		before.counted = counted.shifted(starts.first)
		before.posterior = l.keepPosterior(logPosterior[counted.first : counted.last+1])
		n.mean, n.meanSquare = 0, 0
		for i, p := range before.posterior {
			n.mean -= p * l.first[counted.first+i]
			n.meanSquare += p * l.second[counted.first+i]
		}
		beta = beta[plausible.first : plausible.last+1]
	}
	return touches
}

// above returns the indices from the first value above threshold to the last.
func above(values []float64, threshold float64) span {
	s := span{0, len(values) - 1}
	for s.first < s.last && values[s.first] <= threshold {
		s.first++
	}
	for s.first < s.last && values[s.last] <= threshold {
		s.last--
	}
	return s
}

// keepPosterior stores the exponentials of logs, scaled to sum to one.
func (l *lattice) keepPosterior(logs []float64) []float64 {
	start := len(l.posteriors)
	if len(logs) == 1 {
		l.posteriors = append(l.posteriors, 1)
		return l.posteriors[start:]
	}
	segment.Exp(logs)
	sum := math.SmallestNonzeroFloat64
	for _, p := range logs {
		sum += p
	}
	scale := 1 / sum
	for _, p := range logs {
		l.posteriors = append(l.posteriors, p*scale)
	}
	return l.posteriors[start:]
}

// force puts all the posterior on the given ends.
func (l *lattice) force(ends []int32) {
	certain := []float64{1}
	l.nodes[0].counted, l.nodes[0].posterior = span{0, 0}, certain
	for j, end := range ends {
		n := &l.nodes[j+1]
		n.counted, n.posterior = span{int(end), int(end)}, certain
		n.plausible = n.counted
		n.mean = float64(int(end) - l.nodes[j].counted.first)
		// An even split says little about durations, so their variance is made wide.
		n.meanSquare = 2 * n.mean * n.mean
	}
}

// occupancy returns the posterior of being in node j's state, for the frames
// from start on: that of having begun, less that of having ended.
func (l *lattice) occupancy(j int) (start int, gamma []float64) {
	n, before := &l.nodes[j], &l.nodes[j-1]
	start = before.counted.first
	l.in = sized(l.in, max(n.counted.last-start, 0))
	inside := 0.0
	for i := range l.in {
		if i < len(before.posterior) {
			inside += before.posterior[i]
		}
		if k := start + i - n.counted.first; k >= 0 {
			inside -= n.posterior[k]
		}
		l.in[i] = max(inside, 0)
	}
	if !l.isPause[(j-1)/States] {
		l.eachMasked(start, len(l.in), func(t int) { l.in[t] *= maskedWeight })
	}
	return start, l.in
}

func (l *lattice) alignment() Alignment {
	a := newAlignment(len(l.nodes) - 1)
	a.Ends = make([]int32, len(a.Earliest))
	for j := range a.Earliest {
		n := &l.nodes[j+1]
		a.set(j, n.plausible)
		// Each end precedes the next on every path, and so do their medians.
		median := 0
		for mass := n.posterior[0]; mass < 0.5; mass += n.posterior[median] {
			median++
		}
		a.Ends[j] = int32(n.counted.first + median)
		if j > 0 {
			a.Ends[j] = max(a.Ends[j], a.Ends[j-1]+1) // Rounding can break that order.
		}
	}
	return a
}

// sized returns n values of arbitrary content, in buffer if it has room.
func sized[T any](buffer []T, n int) []T {
	if cap(buffer) < n {
		return make([]T, n, n+n/8)
	}
	return buffer[:n]
}
