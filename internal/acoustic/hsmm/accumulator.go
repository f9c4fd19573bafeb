package hsmm

import (
	"errors"
	"fmt"
	"sync"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/kernel/segment"
	"github.com/tutti-speech/tutti/internal/text/label"
)

// Accumulator gathers the statistics of one Baum-Welch pass over some
// utterances. It is not safe for concurrent use.
type Accumulator struct {
	scorer      *Scorer
	search      Search
	count       func(*lattice, *Utterance) // adds an aligned utterance
	statistics  *Statistics
	contexts    *contextTables // nil unless the pass is untied
	pruningLoss float64
}

// NewAccumulator returns an accumulator whose statistics are keyed by the
// model's leaves. tokens is about how many phones it will see.
func NewAccumulator(s *Scorer, search Search, tokens int) *Accumulator {
	statistics := newLeafStatistics(s.model, tokens)
	return &Accumulator{scorer: s, search: search, statistics: statistics, count: func(l *lattice, u *Utterance) {
		for i := range u.Tokens {
			statistics.count(l, i, l.tokenLeaves(i))
		}
	}}
}

var lattices = sync.Pool{New: func() any { return new(lattice) }}

// Add counts an utterance, and returns its new alignment and its log likelihood.
// It searches around the previous alignment, or all paths if there is none. A model
// that is not yet estimated splits the utterance evenly, and has no likelihood.
// An error says why the utterance cannot be aligned, and nothing of it is counted.
func (a *Accumulator) Add(u *Utterance, previous Alignment) (next Alignment, logLikelihood float64, err error) {
	l := lattices.Get().(*lattice)
	defer lattices.Put(l)
	m, frames := a.scorer.model, u.Frames
	var cuts Cuts
	if a.search.SkipSilence {
		u, cuts = CutSilences(u)
	}
	previous = cuts.Shorten(previous)
	if err := l.load(m, u); err != nil {
		return Alignment{}, 0, err
	}
	if m.Estimated() {
		audit := a.search.Audit && a.search.heldEnds(u, previous) == nil
		var exhaustive float64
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
	a.count(l, u)
	logLikelihood *= float64(frames) / float64(u.scoredFrames()) // so that its mean over all frames is true
	return cuts.Restore(l.alignment()), logLikelihood, nil
}

// Statistics returns what the accumulator has counted; if untied, its residuals.
func (a *Accumulator) Statistics() *Statistics { return a.statistics }

// PruningLoss returns the log likelihood that pruning has lost, if Search.Audit is set.
func (a *Accumulator) PruningLoss() float64 { return a.pruningLoss }

func (l *lattice) load(m *Model, u *Utterance) error {
	phones := len(u.Tokens)
	if phones == 0 || u.Frames < States*phones {
		return fmt.Errorf("its %d phones need %d frames, and the audio has %d; check that the labels belong to it",
			phones, States*phones, u.Frames)
	}
	l.reserve(m, phones, States*phones+1)
	for i, token := range u.Tokens {
		if err := l.loadToken(m, i, token); err != nil {
			return err
		}
	}
	return l.loadFrames(m, u)
}

func (l *lattice) reserve(m *Model, tokens, nodes int) {
	l.banks = len(m.Banks)
	l.nodes = sized(l.nodes, nodes)
	l.leaves = sized(l.leaves, l.banks*tokens)
	l.isPause = sized(l.isPause, tokens)
}

func (l *lattice) loadToken(m *Model, i int, token acoustic.Token) error {
	l.isPause[i] = label.IsPause(token.Phone)
	if !m.lookUp(token, l.tokenLeaves(i)) {
		return fmt.Errorf("the model has no phone %q, or asks other questions of it", token.Phone)
	}
	return nil
}

func (l *lattice) loadFrames(m *Model, u *Utterance) error {
	l.frames, l.masked = u.Frames, u.masked
	l.streams = sized(l.streams, len(m.Streams))
	for k, stream := range m.Streams {
		if k >= len(u.Static) || len(u.Static[k]) != u.Frames*stream.Dim {
			return fmt.Errorf("its features lack the model's stream %q of %d values a frame", stream.Name, stream.Dim)
		}
		l.streams[k].load(u.Static[k], u.Frames, stream, m.Banks[k*States].Layout)
	}
	if u.Transform != nil && (u.Transform.OfMeans || !u.Transform.Fits(m)) {
		return errors.New("its transform is not one of observations for this model")
	}
	l.useTransform(u.Transform)
	return nil
}

// count adds one token's posterior to its rows in every bank.
func (s *Statistics) count(l *lattice, token int, keys []int32) {
	banks := s.banks
	durations := banks[len(banks)-1].row(keys[len(banks)-1])
	durations[States]++
	for state := range States {
		j := token*States + state + 1
		n := &l.nodes[j]
		scale, shift := l.durationMap(token, state)
		durations[state] += scale*n.mean + shift
		durations[len(durations)/2+state] += scale*scale*n.meanSquare + shift*(2*scale*n.mean+shift)
		start, gamma := l.occupancy(j)
		for k := range l.streams {
			bank := k*States + state
			o := l.view(k, state, l.tokenLeaves(token)[bank])
			segment.Moments(banks[bank].row(keys[bank]), o.rows[start*o.width:], gamma)
		}
	}
}
