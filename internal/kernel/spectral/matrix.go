package spectral

import "github.com/tutti-speech/tutti/internal/kernel"

const panel = 10 // rows of a matrix multiplied at once

// Matrix is a constant matrix, stored in panels of rows, column by column.
type Matrix struct {
	height, width int
	weights       []float32
}

// NewMatrix returns the matrix of the given entries.
func NewMatrix(height, width int, entry func(i, j int) float64) *Matrix {
	m := &Matrix{height: (height + panel - 1) / panel * panel, width: width}
	m.weights = make([]float32, m.height*width)
	for i := range height {
		for j := range width {
			m.weights[(i/panel*width+j)*panel+i%panel] = float32(entry(i, j))
		}
	}
	return m
}

// Height returns the length of a product: the matrix is padded with rows of zeros.
func (m *Matrix) Height() int { return m.height }

// Multiply sets dst[i] = Σ entry(i, j) · src[j].
func (m *Matrix) Multiply(dst, src []Row) {
	require(len(dst) == m.height && len(src) == m.width)
	switch kernel.Active {
	case kernel.AVX512:
		multiplyAVX512(dst, src, m.weights)
	case kernel.AVX2:
		multiplyAVX2(dst, src, m.weights)
	default:
		for i := 0; i < m.height; i += panel {
			multiplyPanel((*[panel]Row)(dst[i:]), src, m.weights[i*m.width:])
		}
	}
}

func multiplyPanel(dst *[panel]Row, src []Row, weights []float32) {
	for l := range Lanes {
		var a, b, c, d, e, f, g, h, i, j float32
		for column := range src {
			v, w := src[column][l], (*[panel]float32)(weights[column*panel:])
			a += v * w[0]
			b += v * w[1]
			c += v * w[2]
			d += v * w[3]
			e += v * w[4]
			f += v * w[5]
			g += v * w[6]
			h += v * w[7]
			i += v * w[8]
			j += v * w[9]
		}
		for row, sum := range [panel]float32{a, b, c, d, e, f, g, h, i, j} {
			dst[row][l] = sum
		}
	}
}
