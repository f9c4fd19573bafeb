package classifier

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	leastToAdapt = 100 // syllables
	// mostStray is the share of syllables that may be heard as other tones than
	// the training's shares expect, before a speaker counts as unlike the training's.
	mostStray   = 0.15
	adaptRounds = 5
)

// Adapt returns a classifier for a speaker who shapes the tones in another way,
// or m itself if it suits them. The utterances' own tones are not used. It assumes
// that the speaker uses each tone about as often as the training corpus does.
//
// The syllables are first dealt out among the tones in those shares. Then, by
// turns, they are added to the training's statistics and classified again.
func (m *Model) Adapt(utterances []Utterance, speaker Speaker) (*Model, error) {
	utterances = slices.Clone(utterances)
	var all []normalised
	for i, u := range utterances {
		utterances[i].syllables = slices.Clone(u.syllables)
		all = append(all, speaker.normalise(utterances[i])...)
	}
	shares := make([]float64, m.tones)
	for tone := range shares {
		shares[tone] = m.syllables(tone) / floats.Sum(m.counts)
	}
	if len(all) < leastToAdapt || floats.Distance(m.relabel(utterances, speaker), shares, 1)/2 <= mostStray {
		return m, nil
	}
	m.deal(all, shares)
	adapted, weight := m, min(float64(len(all))/floats.Sum(m.counts), 1) // training counts no more than the speaker
	for range adaptRounds {
		sum := NewStatistics(m.tones)
		for _, u := range utterances {
			if err := sum.Accumulate(m, u, speaker); err != nil {
				return nil, err
			}
		}
		// The amplitudes stay, as the products are of misses from their synthesis.
		adapted = &Model{tallies: sum.tallies, amplitudes: m.amplitudes, whitening: make([]float64, len(m.whitening))}
		for i, own := range adapted.tallies.arrays() {
			floats.AddScaled(own, weight, m.tallies.arrays()[i])
		}
		if err := adapted.estimateMisses(); err != nil {
			return nil, err
		}
		adapted.relabel(utterances, speaker)
	}
	return adapted, nil
}

// relabel gives the syllables the tones that m hears, and returns the share of each.
func (m *Model) relabel(utterances []Utterance, speaker Speaker) []float64 {
	shares := make([]float64, m.tones)
	for _, u := range utterances {
		for i, tone := range m.Match(u, speaker).Best(1)[0].Tones {
			u.syllables[i].tone = tone
			shares[tone]++
		}
	}
	floats.Scale(1/floats.Sum(shares), shares)
	return shares
}

// deal gives each tone its share of the syllables, at the least squared distance
// from the tones' mean level, fall and curvature. That is optimal transport, by
// Sinkhorn's scaling, and needs only the tones' order in each to carry over.
func (m *Model) deal(all []normalised, shares []float64) {
	const shapeTerms, blur, iterations, farthest = 3, 0.5, 200, 100
	var variances [shapeTerms]float64
	values := make([]float64, len(all))
	for j := range variances {
		for i := range all {
			values[i] = all[i].pitch[j]
		}
		variances[j] = stat.Variance(values, nil) + 1e-9
	}
	plan := make([][]float64, len(all))
	for i := range plan {
		plan[i] = make([]float64, m.tones)
		for tone := range plan[i] {
			var mean [shapeTerms]float64
			cosineTerms(mean[:], m.meanProfile(tone))
			for j, variance := range variances {
				plan[i][tone] += (all[i].pitch[j] - mean[j]) * (all[i].pitch[j] - mean[j]) / variance
			}
			plan[i][tone] = math.Exp(-min(plan[i][tone], farthest) / blur)
		}
	}
	for range iterations {
		scales := slices.Repeat([]float64{math.SmallestNonzeroFloat32}, m.tones)
		for _, row := range plan {
			floats.Scale(1/floats.Sum(row), row)
			floats.Add(scales, row)
		}
		floats.DivTo(scales, shares, scales)
		for _, row := range plan {
			floats.Mul(row, scales)
		}
	}
	for i, row := range plan {
		all[i].tone = floats.MaxIdx(row)
	}
}
