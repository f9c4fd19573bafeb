package adapt

import (
	"errors"

	"gonum.org/v1/gonum/mat"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
)

// Fold returns the speaker's own model, which needs no transform. A map of
// observations gives μ' = A⁻¹(μ-b) and the diagonal of A⁻¹ΣA⁻ᵀ, durations
// included; a map of means gives μ' = Aμ + b.
func Fold(m *hsmm.Model, t *hsmm.Transform) (*hsmm.Model, error) {
	if !m.Estimated() || !t.Fits(m) {
		return nil, errors.New("the transform belongs to another model")
	}
	folded := m.Clone()
	for k, g := range m.Groups() {
		for block := range g.Blocks {
			maps := make([]*mat.Dense, len(t.Streams[k].Maps))
			for i, affine := range t.Streams[k].Maps {
				var err error
				if maps[i], err = modelToSpeaker(affine, block, g.Dim, t.OfMeans); err != nil {
					return nil, err
				}
			}
			for i, classes := range t.Streams[k].Class {
				from, to := &m.Banks[g.FirstBank+i], &folded.Banks[g.FirstBank+i]
				for leaf, class := range classes {
					first := leaf*from.Size() + block*g.Dim
					for r := range g.Dim {
						row := maps[class].RawRowView(r)
						mean, variance := row[g.Dim], 0.0
						for d, a := range row[:g.Dim] {
							mean += a * float64(from.Mean[first+d])
							variance += a * a * float64(from.Variance[first+d])
						}
						to.Mean[first+r] = float32(mean)
						if !t.OfMeans {
							to.Variance[first+r] = float32(variance)
						}
					}
				}
			}
		}
	}
	return folded, folded.Check()
}

// Average returns the mean of some speakers' own models. Adaptive training determines the
// model only up to an affine transform, and stretches it to the spread between speakers.
// Used directly, it has far wider tones than any of them.
func Average(m *hsmm.Model, transforms []*hsmm.Transform) (*hsmm.Model, error) {
	if len(transforms) == 0 {
		return nil, errors.New("there is no speaker to average")
	}
	average := m.Clone()
	for n, t := range transforms {
		own, err := Fold(m, t)
		if err != nil {
			return nil, err
		}
		for b, bank := range average.Banks {
			for i := range bank.Mean {
				bank.Mean[i] += (own.Banks[b].Mean[i] - bank.Mean[i]) / float32(n+1)
				bank.Variance[i] += (own.Banks[b].Variance[i] - bank.Variance[i]) / float32(n+1)
			}
		}
	}
	return average, average.Check()
}

// modelToSpeaker returns [A b] of one block, in the direction from model to speaker.
func modelToSpeaker(affine hsmm.Map, block, dim int, ofMeans bool) (*mat.Dense, error) {
	// With a last row of [0 … 0 1], the inverse of the matrix is that of the map.
	w := mat.NewDense(dim+1, dim+1, nil)
	w.Set(dim, dim, 1)
	for i, value := range affine.Rows[block*dim*(dim+1):][:dim*(dim+1)] {
		w.RawMatrix().Data[i] = float64(value)
	}
	if !ofMeans && w.Inverse(w) != nil {
		return nil, errors.New("the transform is singular")
	}
	return w, nil
}
