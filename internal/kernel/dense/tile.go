package dense

import "github.com/tutti-speech/tutti/internal/kernel"

const (
	tileRows = 6 // as in the generator
	tileCols = 32
)

// tile adds alpha Σₖ a[i·aStride + k·aStep] b[k·bStride + j] to c[i·cStride + j],
// for 1 to tileRows rows.
func tile(c, a, b []float64, rows, cols, depth, cStride, aStride, aStep, bStride int, alpha float64) {
	switch kernel.Active {
	case kernel.AVX512:
		tileAVX512(c, a, b, rows, cols, depth, cStride, aStride, aStep, bStride, alpha)
	case kernel.AVX2:
		tileAVX2(c, a, b, rows, cols, depth, cStride, aStride, aStep, bStride, alpha)
	default:
		for i := range rows {
			addRowProduct(c[i*cStride:][:cols], a[i*aStride:], b, depth, aStep, bStride, alpha)
		}
	}
}

func addRowProduct(c, a, b []float64, depth, aStep, bStride int, alpha float64) {
	for ; len(c) >= 4; c, b = c[4:], b[4:] {
		var s0, s1, s2, s3 float64
		for k := range depth {
			weight, row := a[k*aStep], b[k*bStride:k*bStride+4]
			s0 += weight * row[0]
			s1 += weight * row[1]
			s2 += weight * row[2]
			s3 += weight * row[3]
		}
		c[0] += alpha * s0
		c[1] += alpha * s1
		c[2] += alpha * s2
		c[3] += alpha * s3
	}
	for j := range c {
		var sum float64
		for k := range depth {
			sum += a[k*aStep] * b[k*bStride+j]
		}
		c[j] += alpha * sum
	}
}

// transposeRows copies up to four rows of src to columns of dst.
func transposeRows(dst, src []float64, rows, cols, dstStride, srcStride int) {
	done := 0
	if rows == 4 && kernel.Active != kernel.Portable {
		done = cols &^ 3
		transposeAVX2(dst, src, done, dstStride, srcStride)
	}
	for j := done; j < cols; j++ {
		for i := range rows {
			dst[j*dstStride+i] = src[i*srcStride+j]
		}
	}
}
