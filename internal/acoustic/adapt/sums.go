package adapt

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/kernel/segment"
)

// sums are the sufficient statistics of one block of a map. For each row r,
//
//	of observations, ξ = [o; 1]:   G_r = Σ γ ξξᵀ / σ²_r    k_r = Σ γ μ_r ξ / σ²_r
//	of means,        η = [μ; 1]:   G_r = Σ γ ηηᵀ / σ²_r    k_r = Σ γ o_r η / σ²_r
type sums struct {
	dim, width int       // width is the padded length of a row of G_r, and of k_r
	g, k       []float64 // dim of each
	n          float64   // Σ γ
}

func newSums(dim int) *sums {
	width := hsmm.ScatterWidth(dim)
	return &sums{dim: dim, width: width, g: make([]float64, dim*(dim+1)*width), k: make([]float64, dim*width)}
}

func (s *sums) gAt(r, i, j int) float64 { return s.g[(r*(s.dim+1)+i)*s.width+j] }

func (s *sums) add(other *sums) {
	floats.Add(s.g, other.g)
	floats.Add(s.k, other.k)
	s.n += other.n
}

// accumulate adds some leaves. A leaf's frames share their variances, so their
// outer products are summed first, and all the G_r then come from one matrix
// product over a tile of leaves.
func (s *sums) accumulate(m *hsmm.Model, e *hsmm.AdaptationData, leaves []leafRef, block int, ofMeans bool) {
	const tile = 16
	dim, size := s.dim, (s.dim+1)*s.width
	scatters := make([]float64, tile*size)
	vectors := make([]float64, tile*s.width)
	precisions := make([]float64, tile*dim)
	targets := make([]float64, tile*dim)
	for some := range slices.Chunk(leaves, tile) {
		for i, ref := range some {
			bank := &m.Banks[ref.bank]
			scatter, vector := scatters[i*size:][:size], vectors[i*s.width:][:dim+1]
			e.Scatter(scatter, ref.bank, ref.leaf, block)
			observed := scatter[dim*s.width:][:dim+1] // Σ γ ξ
			n, first := observed[dim], ref.leaf*bank.Size()+block*dim
			s.n += n
			copy(vector, observed)
			for r := range dim {
				mean := float64(bank.Mean[first+r])
				precision := 1 / float64(bank.Variance[first+r])
				precisions[i*dim+r] = precision
				targets[i*dim+r] = precision * mean
				if ofMeans {
					targets[i*dim+r] = precision * observed[r]
					vector[r] = mean
				}
			}
			if ofMeans {
				vector[dim] = 1
				for r, x := range vector {
					floats.ScaleTo(scatter[r*s.width:][:dim+1], n*x, vector)
				}
			}
		}
		segment.AddProduct64(s.g, precisions, scatters,
			segment.Shape{Rows: dim, Inner: len(some), Columns: size, C: size, ARow: 1, AInner: dim, B: size})
		segment.AddProduct64(s.k, targets, vectors,
			segment.Shape{Rows: dim, Inner: len(some), Columns: s.width, C: s.width, ARow: 1, AInner: dim, B: s.width})
	}
}

// after returns the sums of a map that only scales and shifts what the row h gives for dimension r.
func (s *sums) after(r int, h []float64) *sums {
	b := s.dim
	gh := make([]float64, len(h))
	for i := range gh {
		gh[i] = floats.Dot(s.g[(r*(s.dim+1)+i)*s.width:][:len(h)], h)
	}
	k := s.k[r*s.width:][:len(h)]
	return &sums{
		dim: 1, width: 2, n: s.n,
		g: []float64{floats.Dot(h, gh), gh[b], gh[b], s.gAt(r, b, b)},
		k: []float64{floats.Dot(h, k), k[b]},
	}
}
