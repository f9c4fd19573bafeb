package classifier

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// NBest is the length of the paper's N-best list.
const NBest = 6

// Lattice holds the scores of all sequences of candidate tones. A sequence's score
// is a sum over syllables, of terms that depend on three tones in a row, so the
// searches are exact.
type Lattice struct {
	tones      int
	candidates [][]int
	scores     [][]float64 // by a syllable's candidate, then that before, then that after
}

// Sequence is a tone for each syllable. Its score is a weighted log likelihood.
type Sequence struct {
	Tones []int
	Score float64
}

var boundaryCandidates = []int{0}

// at returns a syllable's candidates, and a single one beyond either end.
func (l *Lattice) at(i int) []int {
	if i < 0 || i >= len(l.candidates) {
		return boundaryCandidates
	}
	return l.candidates[i]
}

// steps visits the scores of syllable i. A state is a pair of neighbouring
// candidates, and a step leads from (before, own) to (own, after).
func (l *Lattice) steps(i int, visit func(from, to, tone int, score float64)) {
	befores := len(l.at(i - 1))
	owns := len(l.at(i))
	afters := len(l.at(i + 1))
	scores := l.scores[i]
	for own, tone := range l.at(i) {
		for before := range befores {
			for after := range afters {
				visit(before*owns+own, own*afters+after, tone, scores[(own*befores+before)*afters+after])
			}
		}
	}
}

// states counts those before syllable i.
func (l *Lattice) states(i int) int { return len(l.at(i-1)) * len(l.at(i)) }

// path is a sequence so far, from its last tone backwards.
type path struct {
	score    float64
	tone     int
	previous *path
}

// keepBest inserts p into a list of at most n, best first.
func keepBest(list []path, p path, n int) []path {
	at := len(list)
	for at > 0 && list[at-1].score < p.score {
		at--
	}
	if at >= n {
		return list
	}
	return slices.Insert(list[:min(len(list), n-1)], at, p)
}

// Best returns up to n sequences, the best first.
func (l *Lattice) Best(n int) (best []Sequence) {
	paths := slices.Repeat([][]path{{{}}}, l.states(0))
	for i := range l.candidates {
		next := make([][]path, l.states(i+1))
		l.steps(i, func(from, to, tone int, score float64) {
			for k := range paths[from] {
				next[to] = keepBest(next[to], path{paths[from][k].score + score, tone, &paths[from][k]}, n)
			}
		})
		paths = next
	}
	var ends []path
	for _, p := range slices.Concat(paths...) {
		ends = keepBest(ends, p, n)
	}
	for _, end := range ends {
		s := Sequence{make([]int, len(l.candidates)), end.score}
		p := &end
		for i := len(s.Tones) - 1; i >= 0; i-- {
			s.Tones[i], p = p.tone, p.previous
		}
		best = append(best, s)
	}
	return best
}

// minProbability is that of a pruned tone in Scores, so that other evidence can still outweigh it.
const minProbability = 1e-4

// Scores returns, for each syllable and tone, the log of the tone's probability
// over all sequences.
func (l *Lattice) Scores() [][]float64 {
	// Both directions are scaled to sum to 1 at each syllable. The floor keeps every state reachable.
	const minExponent = -200
	weigh := func(i int, visit func(from, to, tone int, weight float64)) {
		top := floats.Max(l.scores[i])
		l.steps(i, func(from, to, tone int, score float64) {
			visit(from, to, tone, math.Exp(max(score-top, minExponent)))
		})
	}
	n := len(l.candidates)
	forward := [][]float64{slices.Repeat([]float64{1}, l.states(0))}
	for i := range n {
		next := make([]float64, l.states(i+1))
		weigh(i, func(from, to, _ int, weight float64) { next[to] += forward[i][from] * weight })
		floats.Scale(1/floats.Sum(next), next)
		forward = append(forward, next)
	}
	scores := make([][]float64, n)
	backward := slices.Repeat([]float64{1}, l.states(n))
	for i := n - 1; i >= 0; i-- {
		own := make([]float64, l.tones)
		earlier := make([]float64, l.states(i))
		weigh(i, func(from, to, tone int, weight float64) {
			earlier[from] += weight * backward[to]
			own[tone] += forward[i][from] * weight * backward[to]
		})
		floats.Scale(1/floats.Sum(earlier), earlier)
		total := floats.Sum(own)
		for tone, p := range own {
			own[tone] = math.Log(max(p/total, minProbability))
		}
		scores[i], backward = own, earlier
	}
	return scores
}
