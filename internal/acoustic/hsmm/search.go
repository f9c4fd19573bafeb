package hsmm

import (
	"cmp"
	"errors"
	"fmt"
	"math"
)

// Search says which paths a pass considers.
type Search struct {
	// Margin is how many frames a state's end may move from the previous alignment.
	// It is widened where the posterior touches it. The default and minimum is 1.
	Margin int `json:"margin"`
	// Memory is the beam, in nats of posterior, of the ends that the new alignment keeps
	// for the next pass. The default and minimum is 16.
	Memory float64 `json:"memory"`
	// Scout runs a Viterbi pass over all paths first, for a model that may have changed
	// much. An utterance too long for that gets a wide margin instead.
	Scout bool `json:"scout,omitempty"`
	// ScoutUntimed does so only for utterances without label times, which may be
	// stuck on a path that an earlier model chose.
	ScoutUntimed bool `json:"scout_untimed,omitempty"`
	// Reach keeps the Viterbi pass within that many frames of the previous
	// alignment, if the labels have times. The default is no limit.
	Reach int `json:"reach,omitempty"`
	// LabelTimes holds phones to their label times, where they have them.
	LabelTimes bool `json:"label_times,omitempty"`
	// Hold keeps all other phones to the previous alignment, moved Advance frames earlier.
	Hold    bool `json:"hold,omitempty"`
	Advance int  `json:"advance,omitempty"`
	// SkipSilence searches as CutSilences says.
	SkipSilence bool `json:"skip_silence,omitempty"`
	// Exhaustive considers every path, in memory quadratic in the length.
	Exhaustive bool `json:"exhaustive,omitempty"`
	// Audit also finds the exhaustive likelihood, for Accumulator.PruningLoss.
	Audit bool `json:"audit,omitempty"`
}

const (
	// Widening stops here, which keeps memory proportional to the length;
	// a path that is further off is approached over several passes.
	maxMargin      = 256
	fallbackMargin = 64
	maxRetries     = 8

	maxCells         = 1 << 25
	maxCellsPerFrame = 1 << 10
)

// heldEnds returns nil unless the phones' ends are fixed.
func (s Search) heldEnds(u *Utterance, previous Alignment) []int32 {
	switch {
	case s.LabelTimes && u.Timed:
		return evenEnds(u)
	case !s.Hold || previous.Ends == nil:
		return nil
	}
	ends := previous.PhoneEnds()
	for i := range ends {
		ends[i] -= s.Advance
	}
	return splitPhones(u, ends)
}

// align runs forward-backward, and returns the log likelihood.
func (l *lattice) align(s *Scorer, u *Utterance, previous Alignment, search Search) (float64, error) {
	if previous.Failed() {
		ends := evenEnds(u)
		previous = Alignment{Earliest: ends, Latest: ends}
		search.Scout, search.Reach = true, 0
	}
	if len(previous.Earliest) != len(l.nodes)-1 {
		return 0, errors.New("its previous alignment belongs to other labels")
	}
	for j := range previous.Earliest {
		l.nodes[j+1].duration = s.duration(l, j/States, j%States)
	}
	if longest := l.longest(); longest < u.Frames {
		return 0, fmt.Errorf("its %d phones can last %d frames at most, and the audio has %d; "+
			"check that the labels belong to it, or cut long silences", len(u.Tokens), longest, u.Frames)
	}

	held := search.heldEnds(u, previous)
	pinned := held != nil
	margin := max(search.Margin, 1)
	beam := max(search.Memory, -countedAbove)
	if !u.Timed {
		search.Scout = search.Scout || search.ScoutUntimed
		search.Reach = 0
	}
	var inBeam Alignment // of the Viterbi pass, if there is one
	switch {
	case search.Exhaustive:
		margin = u.Frames
	case pinned || !search.Scout:
	case len(l.nodes)*u.Frames <= maxViterbiCells:
		l.setMargins(cmp.Or(max(search.Reach, 0), u.Frames))
		l.bandAround(previous)
		l.pruneOrExtend()
		previous, inBeam = l.viterbiEnds(s, -countedAbove, float32(beam))
	default:
		margin = max(margin, fallbackMargin)
	}
	l.setMargins(margin)
	for retry := 0; ; retry++ {
		if pinned {
			l.bandWithinPhones(held)
		} else {
			l.bandAround(previous)
		}
		l.pruneOrExtend()
		if cells, _ := l.size(); cells > maxCells+maxCellsPerFrame*u.Frames {
			return 0, errors.New("it is too long to search so widely; split it, or turn pruning on")
		}
		total := l.forward(s)
		if math.IsNaN(total) || math.Abs(total) > 1e12 {
			return 0, errors.New("the model gives it no usable likelihood; check the recording")
		}
		touches := l.backward(total, beam)
		if !touches || pinned || retry == maxRetries {
			for j := range inBeam.Earliest {
				n := &l.nodes[j+1]
				n.plausible = n.plausible.hull(span{int(inBeam.Earliest[j]), int(inBeam.Latest[j])})
			}
			return total, nil
		}
		previous = l.alignment()
		l.widenMargins()
	}
}
