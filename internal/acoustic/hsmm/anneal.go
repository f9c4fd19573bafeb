package hsmm

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/text/label"
)

// Annealing keeps monophones from learning their first, wrong alignment by heart, as they
// do from a few minutes of speech. All phones then have the same variances.
type Annealing struct {
	// Temperature scales those variances. The default, 0, turns annealing off.
	Temperature float64 `json:"temperature"`
	// TieStates gives a phone's states one output density, and one mean duration.
	TieStates bool `json:"tie_states,omitempty"`
	// Classes may be empty. They hold no pauses.
	Classes []PhoneClass `json:"classes,omitempty"`
}

// PhoneClass is a broad class of phones, which lean on each other's data.
type PhoneClass struct {
	Phones []string `json:"phones"`
	// Voiced, unless 0, is their voiced weight while states are tied. It tells a flat start which class is which.
	Voiced float32 `json:"voiced,omitempty"`
}

// So many frames, or tokens for durations, of its class and of all speech are added to each phone's.
const (
	classPrior  = 100
	speechPrior = 20
)

// anneal estimates the leaves of a monophone model again.
func (m *Model) anneal(s *Statistics, e Estimation) {
	for i := range m.Banks {
		bank, isDuration := &m.Banks[i], i == m.DurationBank()
		sources := s.banks[i : i+1]
		if e.Annealing.TieStates && !isDuration {
			sources = s.banks[i-i%States:][:States]
		}
		rows, speech := m.poolPhones(sources)
		for _, class := range e.Annealing.Classes {
			smooth(rows, m.leavesOf(class), oneColumn(bank.Layout))
		}
		for leaf, row := range rows {
			pause := label.IsPause(m.Phones[leaf])
			if row == nil || pause && isDuration {
				continue
			}
			if !pause {
				floats.AddScaled(row, speechPrior/speech[oneColumn(bank.Layout)], speech)
			}
			if isDuration && e.Annealing.TieStates { // else the widest state would grow at the others' cost
				mean := floats.Sum(row[:States]) / States
				copy(row, slices.Repeat([]float64{mean}, States))
			}
			bank.update(leaf, row, e.WeightFloor)
			for d := range bank.Size() {
				k := leaf*bank.Size() + d
				if isDuration { // an even split says nothing of their spread
					bank.Variance[k] = max(bank.Mean[k]*bank.Mean[k]/2, 1)
				} else {
					_, _, variance := bank.moments(speech, d)
					bank.Variance[k] = float32(e.Annealing.Temperature * max(variance, bank.Floor[d]))
				}
			}
		}
		if bank.Layout.MultiSpace && e.Annealing.TieStates {
			m.fixVoicing(bank, e.Annealing.Classes)
		}
	}
}

func (m *Model) leavesOf(class PhoneClass) (leaves []int) {
	for leaf, phone := range m.Phones {
		if slices.Contains(class.Phones, phone) {
			leaves = append(leaves, leaf)
		}
	}
	return leaves
}

// smooth adds classPrior observations of some leaves' pooled data to each of them that has any.
func smooth(rows [][]float64, leaves []int, countColumn int) {
	leaves = slices.DeleteFunc(leaves, func(leaf int) bool { return rows[leaf] == nil })
	if len(leaves) == 0 {
		return
	}
	pooled := make([]float64, len(rows[leaves[0]]))
	for _, leaf := range leaves {
		floats.Add(pooled, rows[leaf])
	}
	for _, leaf := range leaves {
		floats.AddScaled(rows[leaf], classPrior/pooled[countColumn], pooled)
	}
}

func (m *Model) fixVoicing(bank *Bank, classes []PhoneClass) {
	for _, class := range classes {
		for _, leaf := range m.leavesOf(class) {
			for window := range Windows {
				weight := &bank.Voiced[leaf*Windows+window]
				*weight = cmp.Or(class.Voiced, *weight)
			}
		}
	}
}

// poolPhones adds the sums of some banks for each phone, and for all but the pauses. An unseen phone's are nil.
func (m *Model) poolPhones(banks []sums) (rows [][]float64, speech []float64) {
	rows, speech = make([][]float64, len(m.Phones)), make([]float64, banks[0].width)
	for _, bank := range banks {
		for position, leaf := range bank.keys {
			if rows[leaf] == nil {
				rows[leaf] = make([]float64, bank.width)
			}
			floats.Add(rows[leaf], bank.at(position))
			if !label.IsPause(m.Phones[leaf]) {
				floats.Add(speech, bank.at(position))
			}
		}
	}
	return rows, speech
}
