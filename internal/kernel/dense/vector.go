package dense

import (
	"math"

	"github.com/tutti-speech/tutti/internal/kernel"
)

// expFloor is where the vector kernels' power of two leaves the normal numbers.
const expFloor = -1021.5 * math.Ln2

// Exp replaces each x with e^x, within 1e-14 relative. Below -708.05 it gives 0.
func Exp(x []float64) {
	switch kernel.Active {
	case kernel.AVX512:
		expAVX512(x)
	case kernel.AVX2:
		expAVX2(x)
	default:
		for i, v := range x {
			if v < expFloor {
				x[i] = 0
			} else {
				x[i] = math.Exp(v)
			}
		}
	}
}

// Axpy does y += alpha x, for as many elements as x has.
func Axpy(y []float64, alpha float64, x []float64) {
	require(len(y) >= len(x))
	y = y[:len(x)]
	switch kernel.Active {
	case kernel.AVX512:
		axpyAVX512(y, alpha, x)
	case kernel.AVX2:
		axpyAVX2(y, alpha, x)
	default:
		for i, v := range x {
			y[i] += alpha * v
		}
	}
}

// Dot returns Σ xᵢyᵢ over the elements of x. Only their number sets the order of summation.
func Dot(x, y []float64) float64 {
	require(len(y) >= len(x))
	switch kernel.Active {
	case kernel.AVX512:
		return dotAVX512(x, y)
	case kernel.AVX2:
		return dotAVX2(x, y)
	}
	var sum float64
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

func scale(x []float64, alpha float64) {
	switch kernel.Active {
	case kernel.AVX512:
		scaleAVX512(x, alpha)
	case kernel.AVX2:
		scaleAVX2(x, alpha)
	default:
		for i := range x {
			x[i] *= alpha
		}
	}
}
