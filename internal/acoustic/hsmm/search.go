package hsmm

import (
	"cmp"
	"errors"
	"fmt"
	"math"
)

// Search says which paths a pass considers.
type Search struct {
	// Margin is how many frames a state's end may move from the previous
	// alignment. It is widened where the posterior touches it.
	Margin int `json:"margin"`
	// Memory keeps ends in the new alignment down to this many nats below
	// certainty, so that a rival path can still win in the next pass.
	Memory float64 `json:"memory"`
	// Scout looks over all paths first, for a model that may have changed much.
	// An utterance too long for that gets a wide margin instead.
	Scout bool `json:"scout,omitempty"`
	// ScoutUntimed does so only for utterances without label times, which may
	// have settled on a path that the model has since outgrown.
	ScoutUntimed bool `json:"scout_untimed,omitempty"`
	// Reach, unless 0, keeps the scout within that many frames of the previous
	// alignment, if the labels have times.
	Reach int `json:"reach,omitempty"`
	// LabelTimes holds phones to their label times, where they have them.
	LabelTimes bool `json:"label_times,omitempty"`
	// Exhaustive considers every path, in memory quadratic in the length.
	Exhaustive bool `json:"exhaustive,omitempty"`
	// Audit also finds the exhaustive likelihood, for Accumulator.PruningLoss.
	Audit bool `json:"audit,omitempty"`
}

const (
	// Widening stops here, which keeps memory proportional to the length;
	// a path that is further off is approached over several passes.
	widestMargin    = 256
	unscoutedMargin = 64
	mostRetries     = 8

	maxCells         = 1 << 25
	maxCellsPerFrame = 1 << 10
)

// align runs forward-backward, and returns the log likelihood.
func (l *lattice) align(s *Scorer, u *Utterance, previous Alignment, search Search) (float64, error) {
	if previous.Failed() {
		ends := evenEnds(u)
		previous, search.Scout, search.Reach = Alignment{Earliest: ends, Latest: ends}, true, 0
	}
	if len(previous.Earliest) != len(l.nodes)-1 {
		return 0, errors.New("its previous alignment belongs to other labels")
	}
	for j := range previous.Earliest {
		l.nodes[j+1].duration = s.duration(l, j/States, j%States)
	}
	if longest := l.longest(); longest < u.Frames {
		return 0, fmt.Errorf("its %d phones can last %d frames at most, and the audio has %d; check that the labels belong to it, or cut long silences", len(u.Tokens), longest, u.Frames)
	}

	pinned, margin := search.LabelTimes && u.Timed, max(search.Margin, 1)
	if !u.Timed {
		search.Scout, search.Reach = search.Scout || search.ScoutUntimed, 0
	}
	memory, scouted := max(search.Memory, -countedAbove), Alignment{}
	switch {
	case search.Exhaustive:
		margin = u.Frames
	case pinned || !search.Scout:
	case len(l.nodes)*u.Frames <= maxScoutCells:
		l.setMargins(cmp.Or(max(search.Reach, 0), u.Frames))
		l.bandAround(previous)
		l.pruneOrAdmit()
		previous, scouted = l.explore(s, -countedAbove, float32(memory))
	default:
		margin = max(margin, unscoutedMargin)
	}
	l.setMargins(margin)
	for retry := 0; ; retry++ {
		if pinned {
			l.bandWithinPhones(evenEnds(u))
		} else {
			l.bandAround(previous)
		}
		l.pruneOrAdmit()
		if cells, _ := l.size(); cells > maxCells+maxCellsPerFrame*u.Frames {
			return 0, errors.New("it is too long to search so widely; split it, or turn pruning on")
		}
		total := l.forward(s)
		if math.IsNaN(total) || math.Abs(total) > 1e12 {
			return 0, errors.New("the model gives it no usable likelihood; check the recording")
		}
		touches := l.backward(total, memory)
		if !touches || pinned || retry == mostRetries {
			for j := range scouted.Earliest {
				p := &l.nodes[j+1].plausible
				*p = span{min(p.first, int(scouted.Earliest[j])), max(p.last, int(scouted.Latest[j]))}
			}
			return total, nil
		}
		previous = l.alignment()
		l.widen()
	}
}
