package spectral

import (
	"math"

	"github.com/tutti-speech/tutti/internal/kernel"
)

// LagBlock divides the number of lags that Correlate computes.
const LagBlock = 8

// InverseNorms sets dst[i] = 1/√(floor + Σ x[i+j]²), summed over j < window, for
// i < len(x)-window, and overwrites the rest of dst. The floor is a small share
// of the energy of all x, which covers the rounding of its prefix sums.
func InverseNorms(dst, x []Row, window int) {
	const relative, absolute = 1e-5, 1e-12
	require(len(dst) == len(x) && 0 < window && window < len(x))
	switch kernel.Active {
	case kernel.AVX512:
		inverseNormsAVX512(dst, x, window, relative, absolute)
	case kernel.AVX2:
		inverseNormsAVX2(dst, x, window, relative, absolute)
	default:
		var sum Row
		for i := range x {
			dst[i] = sum
			addProduct(&sum, &x[i], &x[i])
		}
		for i := range len(x) - window {
			for l, total := range &sum {
				dst[i][l] = 1 / float32(math.Sqrt(float64(dst[i+window][l]-dst[i][l]+(relative*total+absolute))))
			}
		}
	}
}

// Correlate compares two windows of x that move apart by one row at a time:
//
//	dst[k] = norms[a] · norms[b] · Σ x[a+j] · x[b+j]    a = early-⌊k/2⌋, b = late+⌈k/2⌉, j < window
func Correlate(dst, x, norms []Row, early, late, window int) {
	require(len(dst)%LagBlock == 0 && len(norms) == len(x) && window > 0 &&
		len(dst)/2 <= early && early <= late && late+len(dst)/2+window < len(x))
	switch kernel.Active {
	case kernel.AVX512:
		correlateAVX512(dst, x, norms, early, late, window)
	case kernel.AVX2:
		correlateAVX2(dst, x, norms, early, late, window)
	default:
		for k := range dst {
			a, b := early-k/2, late+(k+1)/2
			left, right := x[a:][:window], x[b:][:window]
			for l := 0; l < Lanes; l += 4 {
				var p, q, r, s float32
				for j := range left {
					u, v := &left[j], &right[j]
					p += u[l] * v[l]
					q += u[l+1] * v[l+1]
					r += u[l+2] * v[l+2]
					s += u[l+3] * v[l+3]
				}
				for i, sum := range [4]float32{p, q, r, s} {
					dst[k][l+i] = sum * norms[a][l+i] * norms[b][l+i]
				}
			}
		}
	}
}

// PeakCount is the number of peaks kept for a frame.
const PeakCount = 6

// A peak is packed as its score above its position, so that integers sort by score.
const (
	positionBits  = 20
	positionScale = 256
	scoreScale    = 1<<(31-positionBits) - 1
)

// Peaks holds the best local maxima of each lane.
type Peaks [PeakCount][Lanes]int32

// At returns a lane's peak of the given rank. Where it has too few, the score is 0.
func (p *Peaks) At(rank, lane int) (position, score float32) {
	key := p[rank][lane]
	return (float32(key&(1<<positionBits-1)) + 0.5) / positionScale, float32(key>>positionBits) / scoreScale
}

// Find fits a parabola to each local maximum x[i] and its neighbours, and keeps
// those with the best scores: height · weights[i], clipped to [0, 1].
func (p *Peaks) Find(x []Row, weights []float32) {
	require(len(weights) == len(x) && len(x) <= 1<<positionBits/positionScale)
	switch kernel.Active {
	case kernel.AVX512:
		peaksAVX512((*[PeakCount][Lanes]int32)(p), x, weights)
	case kernel.AVX2:
		peaksAVX2((*[PeakCount][Lanes]int32)(p), x, weights)
	default:
		*p = Peaks{}
		for i := 1; i < len(x)-1; i++ {
			for l, height := range &x[i] {
				rise, fall := height-x[i-1][l], height-x[i+1][l]
				if rise <= 0 || fall < 0 {
					continue
				}
				offset := (rise - fall) / (2 * (rise + fall))
				score := min(max((height+(rise-fall)/4*offset)*weights[i], 0), 1)
				key := int32(score*scoreScale)<<positionBits | int32((float32(i)+offset)*positionScale)
				for rank := range p {
					p[rank][l], key = max(p[rank][l], key), min(p[rank][l], key)
				}
			}
		}
	}
}
