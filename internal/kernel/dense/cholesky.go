package dense

import (
	"math"
	"slices"
	"sync"
)

const panelCols = 96 // of a factor or an inverse, found at once

var panels = sync.Pool{New: func() any { return new([]float64) }}

// Cholesky replaces the lower triangle of A with L, where A = L Lᵀ, and neither
// reads nor writes the rest. If A is not finite and positive definite, it
// returns false and the triangle is undefined.
func Cholesky(a Matrix) bool {
	require(a.Rows == a.Cols)
	buffer := panels.Get().(*[]float64)
	defer panels.Put(buffer)
	stride := (a.Rows+7)&^7 | 8 // an odd number of cache lines
	*buffer = slices.Grow((*buffer)[:0], panelCols*stride)[:panelCols*stride]
	for a.Rows > 0 {
		// The first columns are transposed, since the kernels run along rows.
		width := min(panelCols, a.Rows)
		rest := a.Rows - width
		u := Matrix{width, a.Rows, stride, *buffer}
		below := a.View(width, 0, rest, width)
		right := u.View(0, width, width, rest)
		for i := range width {
			clear(u.Row(i)[:i])
			for j, v := range a.Row(i)[:i+1] {
				u.Data[j*stride+i] = v
			}
		}
		transpose(right, below)
		if !factorRows(u) {
			return false
		}
		for i := range width {
			row := a.Row(i)[:i+1]
			for j := range row {
				row[j] = u.Data[j*stride+i]
			}
		}
		transpose(below, right)
		a = a.View(width, width, rest, rest)
		product{c: a, alpha: -1, a: below, b: right, lower: true}.add()
	}
	return true
}

// factorRows replaces the first rows of A with those of Lᵀ, from the diagonal on.
func factorRows(u Matrix) bool {
	if u.Rows > tileRows {
		h := half(u.Rows)
		if !factorRows(u.band(0, h)) {
			return false
		}
		rest := u.View(h, h, u.Rows-h, u.Cols-h)
		AddProductTN(rest, -1, u.View(0, h, h, rest.Rows), u.View(0, h, h, rest.Cols))
		return factorRows(rest)
	}
	for i := range u.Rows {
		row := u.Row(i)[i:]
		for k := range i {
			above := u.Row(k)[i:]
			Axpy(row, -above[0], above)
		}
		if !(row[0] > 0) || math.IsInf(row[0], 1) {
			return false
		}
		root := math.Sqrt(row[0])
		scale(row, 1/root)
		row[0] = root
	}
	return true
}

// half splits more than tileRows rows near the middle, after a whole tile.
func half(rows int) int { return (rows + tileRows) / (2 * tileRows) * tileRows }

// Inverse returns (L Lᵀ)⁻¹, full and symmetric. It reads only the lower triangle of l.
func Inverse(l Matrix) Matrix {
	require(l.Rows == l.Cols)
	inverse := New(l.Rows, l.Rows)
	for j := 0; j < l.Rows; j += panelCols {
		// From row j down, these columns depend only on the corner of L from (j, j).
		n := l.Rows - j
		width := min(panelCols, n)
		corner, x := l.View(j, j, n, n), inverse.View(j, j, n, width)
		for i := range width {
			x.Row(i)[i] = 1
		}
		Solve(corner, x)
		for i := range width {
			for k, v := range x.Row(i)[:i] {
				x.Data[k*x.Stride+i] = v
			}
		}
		transpose(inverse.View(j, j+width, width, n-width), x.band(width, n))
	}
	return inverse
}

// LogDet returns the log determinant of L Lᵀ.
func LogDet(l Matrix) float64 {
	var sum float64
	for i := range l.Rows {
		sum += math.Log(l.Row(i)[i])
	}
	return 2 * sum
}
