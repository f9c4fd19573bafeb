// Package segment holds the vector kernels of Baum-Welch over segments.
//
// Kernels work on whole vectors, so they read and write past the values asked
// for; each says how much room it needs, and panics without it.
package segment

//go:generate go run -C ../../../tools/kernelgen ./segment -out ../../internal/kernel/segment/kernels_amd64.s -stubs ../../internal/kernel/segment/kernels_amd64.go -pkg segment

import "github.com/tutti-speech/tutti/internal/kernel"

// The values in the widest vector.
const (
	Lanes32 = 16
	Lanes64 = 8
)

// RoundUp returns the smallest multiple of lanes, a power of two, that holds n.
func RoundUp(n, lanes int) int { return (n + lanes - 1) &^ (lanes - 1) }

var (
	rowTail     = [Lanes64]float32{1}
	laneNumbers = [Lanes64]float64{0, 1, 2, 3, 4, 5, 6, 7}
)

// Deltas fills frames rows of the given width with dim static values, their
// deltas, their delta-deltas, a 1, and zeros. static holds one extra frame at
// each end. Both slices need Lanes32 spare values, and width is RoundUp(3*dim+1, Lanes64).
func Deltas(rows, static []float32, frames, dim, width int) {
	_, _ = rows[frames*width+Lanes32-1], static[(frames+2)*dim+Lanes32-1]
	switch kernel.Active {
	case kernel.AVX512:
		deltasAVX512(&rows[0], &static[0], &rowTail[0], frames, dim, width)
	case kernel.AVX2:
		deltasAVX2(&rows[0], &static[0], &rowTail[0], frames, dim, width)
	default:
		deltasPortable(rows, static, frames, dim, width)
	}
}

// Transpose sets columns[d*stride+t] = rows[t*width+d]. frames and width are
// multiples of Lanes64.
func Transpose(columns, rows []float32, frames, width, stride int) {
	_, _ = columns[(width-1)*stride+frames-1], rows[frames*width-1]
	if kernel.Active == kernel.Portable {
		transposePortable(columns, rows, frames, width, stride)
		return
	}
	transposeAVX2(&columns[0], &rows[0], frames, width, stride)
}

// Gaussian subtracts Σ_d (scale_d·x_d - shift_d)² from each score. x_d is
// columns[d*stride+t], and terms holds pairs (scale, shift) for a multiple of
// three dimensions. len(scores) is a multiple of Lanes32.
func Gaussian(scores, columns, terms []float32, stride int) {
	size := len(terms) / 2
	_ = columns[(size-1)*stride+len(scores)-1]
	switch kernel.Active {
	case kernel.AVX512:
		gaussianAVX512(&scores[0], &columns[0], &terms[0], len(scores), stride, size)
	case kernel.AVX2:
		gaussianAVX2(&scores[0], &columns[0], &terms[0], len(scores), stride, size)
	default:
		gaussianPortable(scores, columns, terms, stride)
	}
}

// MultiSpace adds Σ_w v_w·(bonus_w - (scale_w·(x_w - mean_w))²) over three
// windows to each score. Columns 0 to 2 hold v·x and columns 3 to 5 the voicing
// flags v; terms holds three triples (scale, mean, bonus). len(scores) is a
// multiple of Lanes32.
func MultiSpace(scores, columns, terms []float32, stride int) {
	_, _ = columns[5*stride+len(scores)-1], terms[8]
	switch kernel.Active {
	case kernel.AVX512:
		multiSpaceAVX512(&scores[0], &columns[0], &terms[0], len(scores), stride)
	case kernel.AVX2:
		multiSpaceAVX2(&scores[0], &columns[0], &terms[0], len(scores), stride)
	default:
		multiSpacePortable(scores, columns, terms, stride)
	}
}

// Moments adds Σ_t weights[t]·x_t to the first half of sums and
// Σ_t weights[t]·x_t² to the second. x_t is row t, as long as a half, which is
// a multiple of Lanes64.
func Moments(sums []float64, rows []float32, weights []float64) {
	width := len(sums) / 2
	_ = rows[len(weights)*width-1]
	switch kernel.Active {
	case kernel.AVX512:
		momentsAVX512(&sums[0], &rows[0], &weights[0], len(weights), width)
	case kernel.AVX2:
		momentsAVX2(&sums[0], &rows[0], &weights[0], len(weights), width)
	default:
		momentsPortable(sums, rows, weights)
	}
}

// Exp replaces each value, at most 700, by its exponential; below -700 it gives
// next to zero. It needs capacity for whole vectors.
func Exp(values []float64) {
	padded := values[:RoundUp(len(values), Lanes64)]
	switch kernel.Active {
	case kernel.AVX512:
		expAVX512(&padded[0], len(padded))
	case kernel.AVX2:
		expAVX2(&padded[0], len(padded))
	default:
		expPortable(values)
	}
}

// Lags is a Gaussian over the integers from Min to Max, less its constant.
type Lags struct {
	Min, Max  int
	Mean      float64
	Curvature float64 // 1/(2·variance)
}

// Convolve sets, with lag = shift+i-k,
//
//	out[i] = ln Σ_k exp(in[k] - Curvature·(lag-Mean)²)
//
// over the allowed lags, of which each output must have one. Unless first is
// nil, first[i] and second[i] get the mean of lag and of lag² under those
// weights. Outputs need capacity for whole vectors, and scratch Lanes64 values
// for each input.
func Convolve(out, first, second, in, scratch []float64, shift int, lags *Lags) {
	if kernel.Active == kernel.Portable {
		convolvePortable(out, first, second, in, shift, lags)
		return
	}
	n := RoundUp(len(out), Lanes64)
	_, _ = out[:n], scratch[len(in)*Lanes64-1]
	avx2, avx512 := convolveAVX2, convolveAVX512
	var firsts, seconds *float64
	if first != nil {
		avx2, avx512 = convolveMomentsAVX2, convolveMomentsAVX512
		firsts, seconds = &first[:n][0], &second[:n][0]
	}
	convolve := avx2
	if kernel.Active == kernel.AVX512 {
		convolve = avx512
	}
	convolve(&out[0], firsts, seconds, &in[0], &scratch[0], &laneNumbers[0],
		n, len(in), shift, lags.Min, lags.Max, lags.Mean, lags.Curvature)
}

// BestBlock is the number of outputs of Best.
const BestBlock = 64

// Best sets out[i] = max_k(in[i+k] + table[k]) + plus[i] - minus[i].
func Best(out, in, table, plus, minus []float32) {
	_, _ = out[BestBlock-1], in[BestBlock+len(table)-2]
	_, _ = plus[BestBlock-1], minus[BestBlock-1]
	switch kernel.Active {
	case kernel.AVX512:
		bestAVX512(&out[0], &in[0], &table[0], &plus[0], &minus[0], len(table))
	case kernel.AVX2:
		bestAVX2(&out[0], &in[0], &table[0], &plus[0], &minus[0], len(table))
	default:
		bestPortable(out, in, table, plus, minus)
	}
}
