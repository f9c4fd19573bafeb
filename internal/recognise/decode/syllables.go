package decode

import (
	"slices"

	"github.com/tutti-speech/tutti/internal/recognise/phones"
)

// heardPhone is an observation of the syllables' HMMs.
type heardPhone struct {
	index      int // among the recogniser's phones
	start, end int // frames
	phrase     int // pauses separate phrases
}

func observe(heard []phones.Phone, names []string) (observed []heardPhone) {
	phrase := 0
	for _, p := range heard {
		if index, found := slices.BinarySearch(names, p.Name); found {
			observed = append(observed, heardPhone{index, p.Start, p.End, phrase})
		} else {
			phrase++
		}
	}
	return observed
}

// syllableHMM has a state for each phone of a base. Each may be skipped, and may loop.
type syllableHMM []*phoneState

// score sets scores[n-1] to the score of the best path that emits heard[:n].
func (m syllableHMM) score(scores []float64, heard []heardPhone) {
	var room [maxSyllablePhones + 1]float64
	emitted := room[:len(heard)+1] // by the states so far, of each number of phones
	for n := range heard {
		emitted[n+1] = impossible
	}
	for _, state := range m {
		inside, before := impossible, emitted[0]
		emitted[0] += state.skip
		for n, h := range heard {
			inside = larger(before+state.first[h.index], inside+state.again[h.index])
			before = emitted[n+1]
			emitted[n+1] = larger(inside, before+state.skip)
		}
	}
	copy(scores, emitted[1:])
}

// larger is a faster max, which ignores NaN and the sign of zero.
func larger(a, b float64) float64 {
	if a > b {
		return a
	}
	return b
}

const (
	maxSyllablePhones = 6   // heard phones
	maxPerSpan        = 32  // syllables, or words, between two places
	syllableBeam      = 8.0 // nats
)

// syllableLattice is the first stage. No syllable reaches across a pause.
func syllableLattice(heard []heardPhone, models []syllableHMM, bases []base) (lattice []hypothesis) {
	var scores [maxSyllablePhones]float64
	var best [maxSyllablePhones][]hypothesis
	for from := range heard {
		n := 1
		for n < maxSyllablePhones && from+n < len(heard) && heard[from+n].phrase == heard[from].phrase {
			n++
		}
		for b, m := range models {
			m.score(scores[:], heard[from:from+n])
			for i, score := range scores[:n] {
				if list := best[i]; len(list) < maxPerSpan || score+bases[b].prior > list[maxPerSpan-1].total() {
					best[i] = keepBest(list, hypothesis{from, from + i + 1, int32(b), score, bases[b].prior}, maxPerSpan)
				}
			}
		}
		for i := range n {
			lattice = append(lattice, best[i]...)
			best[i] = best[i][:0]
		}
	}
	return prune(lattice, len(heard), syllableBeam)
}
