package classifier

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/kernel/dense"
	"github.com/tutti-speech/tutti/internal/kernel/numeric"
)

// networkWeight is that of the network's log probability, against the log likelihood of the synthesis.
const networkWeight = 2.0

// The network's inputs for a syllable: an outline of it and of each neighbour, its details, its place, and a 1.
const (
	outlineWidth   = terms + 2 + cues
	neighbourWidth = outlineWidth + 4
	detailWidth    = points/2 - 1 + 2*nucleusPoints + 1 + loudnessPoints + spectrumPoints*cepstra
	inputWidth     = outlineWidth + 2*neighbourWidth + detailWidth + 4 + 1
)

// maxInput bounds every input, as errors of pitch and of alignment give outliers.
const maxInput = 4

// inputs returns a row for each syllable. The factors bring the values to about unit variance.
func (s *Speaker) inputs(all []normalised) dense.Matrix {
	rows := dense.New(len(all), inputWidth)
	for i := range all {
		own := &all[i]
		row := s.appendDetails(own.appendOutline(rows.Row(i)[:0]), own)
		row = appendNeighbours(appendNeighbours(row, all, i, -1), all, i, 1)
		row = append(row, indicator(own.first), indicator(own.last), indicator(i+1 == len(all)), own.decay, 1)
		for j, x := range row {
			row[j] = min(max(x, -maxInput), maxInput)
		}
	}
	return rows
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func (n *normalised) appendOutline(row []float64) []float64 {
	for j, term := range n.pitch {
		row = append(row, term*float64(min(max(2*j, 1), 8)))
	}
	return append(append(row, n.profile[1], n.profile[points-2]), n.z[:]...)
}

// slope saturates a change of pitch, so that a slip of the tracker counts no more than a steep glide.
func slope(change float64) float64 { return 1.5 * math.Tanh(3*change) }

func (s *Speaker) appendDetails(row []float64, n *normalised) []float64 {
	for k, logF0 := range n.nucleus {
		row = append(row, s.pitch(logF0)-n.declination)
		if k > 0 {
			row = append(row, slope(s.pitch(logF0)-s.pitch(n.nucleus[k-1])))
		}
	}
	for k := 2; k < points; k += 2 {
		row = append(row, slope((n.profile[k]+n.profile[k+1]-n.profile[k-1]-n.profile[k-2])/2))
	}
	row = append(row, 2*(n.nucleusLength[0]+2), 2*n.declination)
	for _, dB := range n.loudness {
		row = append(row, dB/10+1)
	}
	for k, x := range n.spectrum {
		row = append(row, 0.7*zScore(s.Cepstra[k/spectrumPoints], x))
	}
	return row
}

// appendNeighbours describes the syllables on one side: the next in outline and how near
// it is, the one beyond it by its level and fall, and the level of several.
func appendNeighbours(row []float64, all []normalised, i, side int) []float64 {
	const nearSeconds, reach = 0.1, 5
	end := len(row) + neighbourWidth
	level, count := 0.0, 0.5
	for k := 1; k <= reach && i+k*side >= 0 && i+k*side < len(all); k++ {
		other := &all[i+k*side]
		level, count = level+other.pitch[0], count+1
		switch k {
		case 1:
			gap := all[max(i, i+side)].voiced[onset] - all[min(i, i+side)].voiced[offset]
			row = append(other.appendOutline(row), math.Exp(-max(gap, 0)/nearSeconds))
		case 2:
			row = append(row, other.pitch[0], 2*other.pitch[1])
		}
	}
	return append(row[:end-1], 2*level/count) // what is lacking stays 0
}

// Examples holds the syllables that a network learns from. Its zero value is empty.
type Examples struct {
	inputs [][]float64
	tones  []int
}

// Accumulate adds an utterance, which must have been measured with its energy.
func (e *Examples) Accumulate(u Utterance, speaker Speaker) error {
	if !u.hasEnergy {
		return errNoEnergy
	}
	rows := speaker.inputs(speaker.normalise(u))
	for i, tone := range u.Tones() {
		e.inputs, e.tones = append(e.inputs, rows.Row(i)), append(e.tones, tone)
	}
	return nil
}

// WithNetwork returns m with a network that has learnt from the examples.
func (m *Model) WithNetwork(e *Examples) (*Model, error) {
	if len(e.tones) == 0 {
		return nil, errNoSyllables
	}
	if slices.Min(e.tones) < 0 || slices.Max(e.tones) >= m.tones {
		return nil, errOtherTones
	}
	next := *m
	next.network = trainNetwork(e.inputs, e.tones, m.tones)
	if !numeric.Finite(slices.Concat(next.network.arrays()...)...) {
		return nil, errSingular
	}
	return &next, nil
}

// rescoring returns what the network adds to the score of each syllable's tones. It has
// learnt from natural speech with its spectrum, and adds nothing where F0 is the only evidence.
func (m *Model) rescoring(u Utterance, speaker *Speaker, all []normalised) dense.Matrix {
	if m.network == nil || !u.hasEnergy {
		return dense.New(len(all), m.tones)
	}
	_, logP := m.network.forward(speaker.inputs(all))
	floats.Scale(networkWeight, logP.Data)
	return logP
}
