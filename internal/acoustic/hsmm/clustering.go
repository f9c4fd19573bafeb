package hsmm

import (
	"errors"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

// Tie sums untied tables, one for each bank, into the leaves of m's trees.
func Tie(m *Model, tables []tree.Table) (*Statistics, error) {
	if len(tables) != len(m.Banks) || m.Banks[0].Tree == nil {
		return nil, errOtherModel
	}
	s := newLeafStatistics(m, len(tables[0].Contexts.Speakers))
	for i, table := range tables {
		bank := &m.Banks[i]
		width, rows := bank.Layout.Width(), len(table.Contexts.Speakers)
		if len(table.Moments) != rows*width || rows > 0 && 64*table.Contexts.Words < m.Questions {
			return nil, errOtherModel
		}
		for row := range rows {
			leaf := bank.Tree.Leaf(table.Contexts.Row(row))
			bank.addMoments(s.banks[i].row(int32(leaf)), table.Moments[row*width:][:width])
		}
	}
	return s, nil
}

// Clustering holds the settings that all of a model's trees share. The fields
// mean what those of tree.Problem do.
type Clustering struct {
	Questions            int     `json:"questions"`
	Factor               float64 `json:"factor"`
	MinOccupancy         float64 `json:"min_occupancy"`
	MinDurationOccupancy float64 `json:"min_duration_occupancy"`
	MinCohortOccupancy   float64 `json:"min_cohort_occupancy"`
	Quorum               float64 `json:"quorum"`
	Cohort               []int32 `json:"cohort"`
	// Normalise removes each speaker's mean residual, so that no question can
	// gain by telling apart the speakers of a cohort.
	Normalise bool `json:"normalise"`
	// SpectrumFactor, unless 0, scales Factor in the trees of the mel-cepstrum.
	SpectrumFactor float64 `json:"spectrum_factor,omitempty"`
	// Styles is empty, or has an entry for each stream and then one for durations.
	Styles []Style `json:"styles,omitempty"`
}

// Style is what a stream's trees must and must not ask.
type Style struct {
	Fixed  []int32 `json:"fixed,omitempty"`
	Barred []int32 `json:"barred,omitempty"`
}

// Problems returns the clustering problem of each bank, given the model that aligned an
// untied pass and the sum of that pass's residuals.
func Problems(m *Model, residuals *Statistics, c Clustering) ([]*tree.Problem, error) {
	if err := residuals.checkShape(m, func(int) int { return len(c.Cohort) }); err != nil {
		return nil, err
	}
	if !m.Estimated() {
		return nil, errors.New("the model has no floors to cluster with")
	}
	problems := make([]*tree.Problem, len(m.Banks))
	for i := range m.Banks {
		bank, bySpeaker := &m.Banks[i], &residuals.banks[i]
		p := &tree.Problem{
			Layout: bank.Layout, Questions: c.Questions, Floor: bank.Floor,
			Factor: c.Factor, MinOccupancy: c.MinOccupancy, MinCohortOccupancy: c.MinCohortOccupancy, Quorum: c.Quorum,
			Cohort: c.Cohort, Occupancy: make([]float64, len(c.Cohort)),
			Squares: slices.Clone(bySpeaker.total()[bySpeaker.width/2:][:bank.Size()]),
		}
		if i/States == feature.MGC && c.SpectrumFactor > 0 {
			p.Factor *= c.SpectrumFactor
		}
		if i == m.DurationBank() {
			p.MinOccupancy = c.MinDurationOccupancy
		}
		if stream := i / States; stream < len(c.Styles) {
			p.Fixed, p.Barred = c.Styles[stream].Fixed, c.Styles[stream].Barred
		}
		if c.Normalise {
			p.Offsets = make([][]float64, len(c.Cohort))
		}
		for position, speaker := range bySpeaker.keys {
			row := bySpeaker.at(position)
			p.Occupancy[speaker] = row[oneColumn(bank.Layout)]
			if c.Normalise {
				p.Offsets[speaker] = make([]float64, bank.Size())
				for d := range bank.Size() {
					_, p.Offsets[speaker][d], _ = bank.moments(row, d)
				}
			}
		}
		problems[i] = p
	}
	return problems, nil
}
