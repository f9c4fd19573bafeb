package hsmm

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Estimation holds the limits of an update. Each is off by default.
type Estimation struct {
	// VarianceFloor is the minimum variance, as a share of the variance of all data.
	VarianceFloor float64 `json:"variance_floor"`
	// WeightFloor is the minimum weight of the voiced and of the unvoiced space.
	WeightFloor float64 `json:"weight_floor"`
	// MinPhoneTokens is how often a monophone must occur to be estimated from
	// its own data. A rarer one backs off to that of all phones.
	MinPhoneTokens int `json:"min_phone_tokens"`
	// Annealing applies only to monophones.
	Annealing Annealing `json:"annealing,omitzero"`
}

const (
	// minOccupancy is the data that a Gaussian needs to be updated.
	minOccupancy = 1e-4
	// minFloor applies where the data are constant, as digital silence is.
	minFloor = 1e-8
	// minDurationFloor does the same for durations, in frames squared.
	minDurationFloor = 0.01
)

// Estimate returns the model that maximises the likelihood of statistics
// gathered with m. Output floors are fixed by the first estimate, and duration
// floors follow the data.
func Estimate(m *Model, s *Statistics, e Estimation) (*Model, error) {
	if err := s.checkShape(m, m.Leaves); err != nil {
		return nil, err
	}
	if len(s.banks[0].keys) == 0 {
		return nil, errors.New("no utterance is left to estimate a model from")
	}
	totals := make([][]float64, len(m.Banks))
	for i := range totals {
		totals[i] = s.banks[i].total()
	}
	rare := rarePhones(m, s, e.MinPhoneTokens)

	next := &Model{Streams: m.Streams, Phones: m.Phones, Questions: m.Questions, Banks: slices.Clone(m.Banks)}
	for i := range next.Banks {
		bank := &next.Banks[i]
		switch {
		case i == m.DurationBank():
			bank.Floor = bank.floors(totals[i], e.VarianceFloor, minDurationFloor)
		case bank.Floor == nil:
			allStates := make([]float64, len(totals[i]))
			for _, total := range totals[i-i%States:][:States] {
				floats.Add(allStates, total)
			}
			bank.Floor = bank.floors(allStates, e.VarianceFloor, minFloor)
		}
		bank.initialise(m.Leaves(i), totals[i], e.WeightFloor)
		for position, leaf := range s.banks[i].keys {
			row := s.banks[i].at(position)
			bank.Occupancy[leaf] = float32(row[oneColumn(bank.Layout)])
			if rare[leaf] {
				row = totals[i]
			}
			bank.update(int(leaf), row, e.WeightFloor)
		}
	}
	if e.Annealing.Temperature > 0 && m.Banks[0].Tree == nil {
		next.anneal(s, e)
	}
	return next, next.Check()
}

func rarePhones(m *Model, s *Statistics, minTokens int) map[int32]bool {
	rare, durations := map[int32]bool{}, &s.banks[m.DurationBank()]
	for position, leaf := range durations.keys {
		if m.Banks[0].Tree == nil && durations.at(position)[States] < float64(minTokens) {
			rare[leaf] = true
		}
	}
	return rare
}

// moments returns the count, mean and variance of value d in a row of sums.
func (b *Bank) moments(row []float64, d int) (n, mean, variance float64) {
	n = row[countColumn(b.Layout, d)]
	if n <= 0 {
		return 0, 0, 0
	}
	mean = row[d] / n
	return n, mean, row[len(row)/2+d]/n - mean*mean
}

func (b *Bank) floors(total []float64, share, minimum float64) []float64 {
	floors := make([]float64, b.Size())
	for d := range floors {
		_, _, variance := b.moments(total, d)
		floors[d] = max(share*variance, minimum)
	}
	return floors
}

// initialise sets the values that a leaf keeps if it gets no data: a copy of its old
// ones, or else those of the bank's pooled data.
func (b *Bank) initialise(leaves int, total []float64, weightFloor float64) {
	b.Occupancy = make([]float32, leaves)
	copies := 1
	if b.Mean == nil {
		copies = leaves
		b.Mean = make([]float32, b.Size())
		b.Variance = slices.Repeat([]float32{1}, b.Size())
		if b.Layout.MultiSpace {
			b.Voiced = make([]float32, Windows)
		}
		b.update(0, total, weightFloor)
	}
	b.Mean = slices.Repeat(b.Mean, copies)
	b.Variance = slices.Repeat(b.Variance, copies)
	b.Voiced = slices.Repeat(b.Voiced, copies)
}

func (b *Bank) update(leaf int, row []float64, weightFloor float64) {
	size, occupancy := b.Size(), row[oneColumn(b.Layout)]
	for d := range size {
		i := leaf*size + d
		n, mean, variance := b.moments(row, d)
		if !(n < minOccupancy) { // NaN passes, for Check to catch
			b.Mean[i] = float32(mean)
			b.Variance[i] = float32(max(variance, b.Floor[d]))
		}
		if b.Layout.MultiSpace {
			b.Voiced[i] = float32(min(max(n/occupancy, weightFloor), 1-weightFloor))
		}
	}
}
