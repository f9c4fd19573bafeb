// Package dense is the float64 linear algebra of Gaussian processes: products,
// Cholesky factors and triangular solves, for sizes up to a few thousand.
//
// Every routine runs on the calling goroutine and may be called from several at
// once. A result must not overlap an operand. Shapes that do not fit together
// are a programming error, and panic.
package dense

//go:generate go run -C ../../../tools/kernelgen ./dense -out ../../internal/kernel/dense/kernels_amd64.s -stubs ../../internal/kernel/dense/kernels_amd64.go -pkg dense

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
	assign(c, m)
	return c
}

// Transposed returns a copy with rows and columns exchanged.
func (m Matrix) Transposed() Matrix {
	t := New(m.Cols, m.Rows)
	transpose(t, m)
	return t
}

// AddDiagonal does M += x I.
func AddDiagonal(m Matrix, x float64) {
	for i := range m.Rows {
		m.Row(i)[i] += x
	}
}

func assign(dst, src Matrix) {
	for i := range src.Rows {
		copy(dst.Row(i), src.Row(i))
	}
}

// transpose does dst = srcᵀ.
func transpose(dst, src Matrix) {
	const width = 64 // so that the current rows of dst stay in the cache
	src.check()
	for j := 0; j < src.Cols; j += width {
		cols := min(width, src.Cols-j)
		for i := 0; i < src.Rows; i += 4 {
			transposeRows(dst.from(j, i), src.from(i, j), min(4, src.Rows-i), cols, dst.Stride, src.Stride)
		}
	}
}

// check panics unless Data holds every element, since the kernels check no bounds.
func (m Matrix) check() {
	require(m.Rows == 0 || m.Cols == 0 || m.Stride >= 0 && len(m.Data) >= (m.Rows-1)*m.Stride+m.Cols)
}

// from returns the data from element (row, col) on.
func (m Matrix) from(row, col int) []float64 { return m.Data[row*m.Stride+col:] }

// band returns the rows from first up to end.
func (m Matrix) band(first, end int) Matrix { return m.View(first, 0, end-first, m.Cols) }

func require(fits bool) {
	if !fits {
		panic("dense: shapes do not fit")
	}
}
