package hsmm

import (
	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/text/label"
)

// Annealing keeps monophones from learning their first, wrong alignment by heart, as they
// do from a few minutes of speech. All phones then have the same variances.
type Annealing struct {
	// Temperature scales those variances. The default, 0, turns annealing off.
	Temperature float64 `json:"temperature"`
	// TieStates gives a phone's states one output density.
	TieStates bool `json:"tie_states,omitempty"`
}

// annealingPrior is how many frames, or tokens for durations, of all speech are added to each phone's.
const annealingPrior = 20

// anneal estimates the leaves of a monophone model again.
func (m *Model) anneal(s *Statistics, e Estimation) {
	for i := range m.Banks {
		bank, isDuration := &m.Banks[i], i == m.DurationBank()
		sources := s.banks[i : i+1]
		if e.Annealing.TieStates && !isDuration {
			sources = s.banks[i-i%States:][:States]
		}
		rows, speech := m.poolPhones(sources)
		for leaf, row := range rows {
			pause := label.IsPause(m.Phones[leaf])
			if row == nil || pause && isDuration {
				continue
			}
			if !pause {
				floats.AddScaled(row, annealingPrior/speech[oneColumn(bank.Layout)], speech)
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
