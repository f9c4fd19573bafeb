// Package spectral holds the vector kernels of signal analysis. All but Dot
// work on 16 frames at once, one in each lane of a Row, and no lane affects
// another.
package spectral

import (
	"math"
	"slices"
	"unsafe"

	"github.com/tutti-speech/tutti/internal/kernel"
)

//go:generate go run -C ../../../tools/kernelgen ./spectral -out ../../internal/kernel/spectral/kernels_amd64.s -stubs ../../internal/kernel/spectral/kernels_amd64.go -pkg spectral

// Lanes is the number of frames in a batch.
const Lanes = 16

// Row holds one value for each frame of a batch.
type Row = [Lanes]float32

// NewRows returns n rows of zeros, each in a cache line of its own.
func NewRows(n int) []Row {
	const size = unsafe.Sizeof(Row{})
	values := make([]float32, (n+1)*Lanes)
	skip := -uintptr(unsafe.Pointer(&values[0])) % size / 4
	return unsafe.Slice((*Row)(values[skip:]), n)
}

func require(ok bool) {
	if !ok {
		panic("spectral: the arguments' sizes do not fit")
	}
}

// Gatherer loads weighted rows from fixed places in a signal.
type Gatherer struct {
	offsets []int32
	weights []float32
	reach   int
}

// NewGatherer returns a Gatherer of len(offsets) rows.
func NewGatherer(offsets []int32, weights []float32) *Gatherer {
	require(len(offsets) == len(weights) && slices.Min(offsets) >= 0)
	return &Gatherer{slices.Clone(offsets), weights, int(slices.Max(offsets)) + Lanes}
}

// Gather sets dst[i][lane] = weights[i] · src[offsets[i]+lane].
func (g *Gatherer) Gather(dst []Row, src []float32) {
	require(len(dst) == len(g.offsets) && len(src) >= g.reach)
	switch kernel.Active {
	case kernel.AVX512:
		gatherAVX512(dst, src, g.offsets, g.weights)
	case kernel.AVX2:
		gatherAVX2(dst, src, g.offsets, g.weights)
	default:
		for i, offset := range g.offsets {
			for lane, v := range src[offset:][:Lanes] {
				dst[i][lane] = g.weights[i] * v
			}
		}
	}
}

// Log2 sets x[i] = log2(x[i] + floor). The sums must be positive and normal.
func Log2(x []Row, floor *Row) {
	switch kernel.Active {
	case kernel.AVX512:
		log2AVX512(x, floor)
	case kernel.AVX2:
		log2AVX2(x, floor)
	default:
		for i := range x {
			for lane, v := range floor {
				x[i][lane] = float32(math.Log(float64(x[i][lane]+v)) * math.Log2E)
			}
		}
	}
}

// Exp2Sum sets x[i] = 2^(x[i] + y[i]), within 4e-6 relative. The exponent is
// clipped to ±40, so that sums of the results neither overflow nor vanish.
func Exp2Sum(x, y []Row) {
	const limit = 40
	require(len(x) == len(y))
	switch kernel.Active {
	case kernel.AVX512:
		exp2SumAVX512(x, y, limit)
	case kernel.AVX2:
		exp2SumAVX2(x, y, limit)
	default:
		for i := range x {
			for lane, v := range &y[i] {
				x[i][lane] = float32(math.Exp(math.Ln2 * float64(min(max(x[i][lane]+v, -limit), limit))))
			}
		}
	}
}

// AddScaled adds scale · y[i] to x[i].
func AddScaled(x, y []Row, scale *Row) {
	require(len(x) == len(y))
	switch kernel.Active {
	case kernel.AVX512:
		addScaledAVX512(x, y, scale)
	case kernel.AVX2:
		addScaledAVX2(x, y, scale)
	default:
		for i := range x {
			addProduct(&x[i], &y[i], scale)
		}
	}
}

func addProduct(sum, a, b *Row) {
	for lane := 0; lane < Lanes; lane += 4 {
		sum[lane] += a[lane] * b[lane]
		sum[lane+1] += a[lane+1] * b[lane+1]
		sum[lane+2] += a[lane+2] * b[lane+2]
		sum[lane+3] += a[lane+3] * b[lane+3]
	}
}

// DotBlock divides the length of Dot's arguments.
const DotBlock = 32

// Dot returns Σ x[i] · y[i].
func Dot(x, y []float32) float32 {
	require(len(x) == len(y) && len(x)%DotBlock == 0)
	switch kernel.Active {
	case kernel.AVX512:
		return dotAVX512(x, y)
	case kernel.AVX2:
		return dotAVX2(x, y)
	default:
		var a, b, c, d float32
		for ; len(x) >= 4 && len(y) >= 4; x, y = x[4:], y[4:] {
			a += x[0] * y[0]
			b += x[1] * y[1]
			c += x[2] * y[2]
			d += x[3] * y[3]
		}
		return (a + b) + (c + d)
	}
}
