// Package dense is the float64 linear algebra of Gaussian processes: products,
// Cholesky factors and triangular solves, for sizes up to a few thousand.
//
// Every routine runs on the calling goroutine and may be called from several at
// once. A result must not overlap an operand. Shapes that do not fit together
// are a programming error, and panic.
package dense

// Matrix is a row-major matrix, or a view of part of one.
type Matrix struct {
	Rows, Cols, Stride int
	Data               []float64
}

// New returns a matrix of zeros.
func New(rows, cols int) Matrix {
	return Matrix{rows, cols, cols, make([]float64, rows*cols)}
}

// Row returns row i, which shares m's memory.
func (m Matrix) Row(i int) []float64 {
	if m.Cols == 0 {
		return nil
	}
	start := i * m.Stride
	return m.Data[start : start+m.Cols : start+m.Cols]
}

// View returns the block that starts at (row, col), which shares m's memory.
func (m Matrix) View(row, col, rows, cols int) Matrix {
	require(row|col|rows|cols >= 0 && row+rows <= m.Rows && col+cols <= m.Cols)
	if rows == 0 || cols == 0 {
		return Matrix{rows, cols, m.Stride, nil}
	}
	start := row*m.Stride + col
	return Matrix{rows, cols, m.Stride, m.Data[start : start+(rows-1)*m.Stride+cols]}
}

// Clone returns a copy with no gaps between its rows.
func (m Matrix) Clone() Matrix {
	c := New(m.Rows, m.Cols)
	for i := range m.Rows {
		copy(c.Row(i), m.Row(i))
	}
	return c
}

// Transposed returns a copy with rows and columns exchanged.
func (m Matrix) Transposed() Matrix {
	t := New(m.Cols, m.Rows)
	for i := range m.Rows {
		for j, v := range m.Row(i) {
			t.Data[j*t.Stride+i] = v
		}
	}
	return t
}

func require(fits bool) {
	if !fits {
		panic("dense: shapes do not fit")
	}
}
