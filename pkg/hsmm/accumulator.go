package hsmm

import (
	"fmt"
	"sync"

	"github.com/tutti-speech/tutti/internal/kernel/segment"
)

// Accumulator gathers the statistics of one Baum-Welch pass over some
// utterances. It is not safe for concurrent use.
type Accumulator struct {
	scorer      *Scorer
	search      Search
	statistics  *Statistics
	contexts    *contextTables // nil unless the pass is untied
	pruningLoss float64
}

// NewAccumulator returns an accumulator whose statistics are keyed by the
// model's leaves. tokens is about how many phones it will see.
func NewAccumulator(s *Scorer, search Search, tokens int) *Accumulator {
	return &Accumulator{scorer: s, search: search, statistics: newLeafStatistics(s.model, tokens)}
}

var lattices = sync.Pool{New: func() any { return new(lattice) }}

// Add counts an utterance, searching around its previous alignment, and returns
// its new one and its log likelihood. A model that is not yet estimated splits
// the utterance evenly, and has no use for the one or value for the other. An
// error says why the utterance cannot be aligned, and nothing of it is counted.
func (a *Accumulator) Add(u *Utterance, previous Alignment) (next Alignment, logLikelihood float64, err error) {
	l := lattices.Get().(*lattice)
	defer lattices.Put(l)
	m := a.scorer.model
	if err := l.load(m, u); err != nil {
		return Alignment{}, 0, err
	}
	if m.Estimated() {
		audit, exhaustive := a.search.Audit && !(a.search.LabelTimes && u.Timed), 0.0
		if audit {
			exhaustive, err = l.align(a.scorer, u, previous, Search{Exhaustive: true})
			audit = err == nil
		}
		if logLikelihood, err = l.align(a.scorer, u, previous, a.search); err != nil {
			return Alignment{}, 0, err
		}
		if audit {
			a.pruningLoss += exhaustive - logLikelihood
		}
	} else {
		l.force(evenEnds(u))
	}
	for i := range u.Tokens {
		if a.contexts != nil {
			a.contexts.count(m, l, u, i)
		} else {
			a.statistics.count(l, i, l.tokenLeaves(i))
		}
	}
	return l.alignment(), logLikelihood, nil
}

// Statistics returns what the accumulator has counted; if untied, its residuals.
func (a *Accumulator) Statistics() *Statistics { return a.statistics }

// PruningLoss returns the log likelihood that pruning has lost, if Search.Audit is set.
func (a *Accumulator) PruningLoss() float64 { return a.pruningLoss }

func (l *lattice) load(m *Model, u *Utterance) error {
	if len(u.Tokens) == 0 || u.Frames < States*len(u.Tokens) {
		return fmt.Errorf("its %d phones need %d frames, and the audio has %d; check that the labels belong to it", len(u.Tokens), States*len(u.Tokens), u.Frames)
	}
	l.frames, l.banks = u.Frames, len(m.Banks)
	l.nodes, l.leaves = sized(l.nodes, States*len(u.Tokens)+1), sized(l.leaves, l.banks*len(u.Tokens))
	for i, token := range u.Tokens {
		if !m.lookUp(token, l.tokenLeaves(i)) {
			return fmt.Errorf("the model has no phone %q, or asks other questions of it", token.Phone)
		}
	}
	l.streams = sized(l.streams, len(m.Streams))
	for k, stream := range m.Streams {
		if k >= len(u.Static) || len(u.Static[k]) != u.Frames*stream.Dim {
			return fmt.Errorf("its features lack the model's stream %q of %d values a frame", stream.Name, stream.Dim)
		}
		l.streams[k].load(u.Static[k], u.Frames, stream, m.Banks[k*States].Layout)
	}
	return nil
}

// count adds one token's posterior to its rows in every bank.
func (s *Statistics) count(l *lattice, token int, keys []int32) {
	banks := s.banks
	durations := banks[len(banks)-1].row(keys[len(banks)-1])
	durations[States]++
	for state := range States {
		j := token*States + state + 1
		durations[state] += l.nodes[j].mean
		durations[len(durations)/2+state] += l.nodes[j].meanSquare
		start, gamma := l.occupancy(j)
		for k := range l.streams {
			o, bank := &l.streams[k], k*States+state
			segment.Moments(banks[bank].row(keys[bank]), o.rows[start*o.width:], gamma)
		}
	}
}
