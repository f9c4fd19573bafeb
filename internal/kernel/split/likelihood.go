package split

import (
	"math"

	"github.com/tutti-speech/tutti/internal/kernel"
)

// tiny stands in for an occupancy of 0 under a division or a logarithm.
const tiny = 0x1p-100

func variance(sum, square, r, floor float64) float64 {
	if v := square*r - (sum*r)*(sum*r); v > floor {
		return v
	}
	return floor
}

// CountAt is where the occupancy lies in a block.
const CountAt = 2

// LogVariances sets out[8i:8i+4] to four numbers that add up to Σ ln max(variance,
// floor) for row picks[i] of sums, and the next four likewise for total less
// that row.
//
// It reads one block from the start of a row: len(floor) sums, a multiple of 8,
// then as many squares. A place with a square of 0 and a floor of 1 adds
// nothing, so the occupancy lies among the sums, at CountAt. The product of a
// quarter of the variances must not overflow or underflow.
func LogVariances(out, sums []float64, width int, picks []int32, total, floor []float64) {
	half := len(floor)
	require(half > 0 && half%8 == 0 && width > 0 && min(len(total), len(sums)) >= 2*half)
	checkIndices(picks, (len(sums)-2*half)/width+1)
	out = out[:8*len(picks)]
	switch kernel.Active {
	case kernel.AVX512:
		productsAVX512(out, sums, width, picks, total, floor)
		logsAVX512(out)
	case kernel.AVX2:
		productsAVX2(out, sums, width, picks, total, floor)
		logsAVX2(out)
	default:
		for i, pick := range picks {
			row := sums[int(pick)*width:]
			yes := 1 / max(row[CountAt], tiny)
			no := 1 / max(total[CountAt]-row[CountAt], tiny)
			products := [8]float64{1, 1, 1, 1, 1, 1, 1, 1}
			for d, minimum := range floor {
				products[d&3] *= variance(row[d], row[half+d], yes, minimum)
				products[d&3+4] *= variance(total[d]-row[d], total[half+d]-row[half+d], no, minimum)
			}
			for lane, product := range products {
				out[8*i+lane] = math.Log(product)
			}
		}
	}
}

// Batch is the number of rows in Columns.
const Batch = 64

// Columns holds rows of Unit values, transposed.
type Columns = [Unit][Batch]float64

// Narrow sets scores[i], for i below count, to L(row i) + L(total - row i).
//
// A row holds the occupancy G, a value that is not read, and per Gaussian its
// voiced occupancy n if multiSpace (else n is G), then a sum and a square per
// dimension. L sums, over the Gaussians,
//
//	-½ n Σ ln max(variance, floor) + n ln(n/G) + (G-n) ln((G-n)/G)
func Narrow(scores *[Batch]float64, columns *Columns, count int, total *[Unit]float64,
	floor []float64, gaussians, dim int, multiSpace bool) {
	spaces := 0
	if multiSpace {
		spaces = 1
	}
	require(count <= Batch && min(gaussians, dim) > 0 && len(floor) >= gaussians*dim && 2+gaussians*(spaces+2*dim) <= Unit)
	switch kernel.Active {
	case kernel.AVX512:
		narrowAVX512(scores, columns, count, total, floor, gaussians, dim, spaces)
	case kernel.AVX2:
		narrowAVX2(scores, columns, count, total, floor, gaussians, dim, spaces)
	default:
		for i := range count {
			var yes, no [Unit]float64
			for j := range yes {
				yes[j], no[j] = columns[j][i], total[j]-columns[j][i]
			}
			scores[i] = narrowScore(&yes, floor, gaussians, dim, multiSpace) +
				narrowScore(&no, floor, gaussians, dim, multiSpace)
		}
	}
}

func narrowScore(row *[Unit]float64, floor []float64, gaussians, dim int, multiSpace bool) (score float64) {
	rest := row[2:]
	for g := range gaussians {
		n := row[0]
		if multiSpace {
			n, rest = rest[0], rest[1:]
		}
		r, product := 1/max(n, tiny), 1.0
		for _, minimum := range floor[g*dim:][:dim] {
			product *= variance(rest[0], rest[1], r, minimum)
			rest = rest[2:]
		}
		if unvoiced := row[0] - n; unvoiced > 0 {
			product *= (row[0] * r) * (row[0] * r)
			score += unvoiced * math.Log(unvoiced/row[0])
		}
		score -= 0.5 * n * math.Log(product)
	}
	return score
}
