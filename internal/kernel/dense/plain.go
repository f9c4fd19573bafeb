package dense

import "math"

// AddProduct does C += alpha A B.
func AddProduct(c Matrix, alpha float64, a, b Matrix) {
	require(c.Rows == a.Rows && a.Cols == b.Rows && b.Cols == c.Cols)
	for i := range c.Rows {
		for k, v := range a.Row(i) {
			Axpy(c.Row(i), alpha*v, b.Row(k))
		}
	}
}

// AddProductNT does C += alpha A Bᵀ.
func AddProductNT(c Matrix, alpha float64, a, b Matrix) { AddProduct(c, alpha, a, b.Transposed()) }

// AddProductTN does C += alpha Aᵀ B.
func AddProductTN(c Matrix, alpha float64, a, b Matrix) { AddProduct(c, alpha, a.Transposed(), b) }

// AddGram does C += alpha Aᵀ A in the lower triangle, and leaves the rest of C unspecified.
func AddGram(c Matrix, alpha float64, a Matrix) { AddProductTN(c, alpha, a, a) }

// Cholesky replaces the lower triangle of A with L, where A = L Lᵀ, and reports whether A is positive definite.
func Cholesky(a Matrix) bool {
	for i := range a.Rows {
		row := a.Row(i)
		for j := range i {
			row[j] = (row[j] - Dot(row[:j], a.Row(j)[:j])) / a.Row(j)[j]
		}
		pivot := row[i] - Dot(row[:i], row[:i])
		if !(pivot > 0) {
			return false
		}
		row[i] = math.Sqrt(pivot)
	}
	return true
}

// SolveLower does B = L⁻¹ B.
func SolveLower(l, b Matrix) {
	for i := range l.Rows {
		for k, v := range l.Row(i)[:i] {
			Axpy(b.Row(i), -v, b.Row(k))
		}
		for j := range b.Cols {
			b.Row(i)[j] /= l.Row(i)[i]
		}
	}
}

// SolveUpper does B = L⁻ᵀ B.
func SolveUpper(l, b Matrix) {
	for i := l.Rows - 1; i >= 0; i-- {
		for j := range b.Cols {
			b.Row(i)[j] /= l.Row(i)[i]
		}
		for k, v := range l.Row(i)[:i] {
			Axpy(b.Row(k), -v, b.Row(i))
		}
	}
}

// Inverse returns (L Lᵀ)⁻¹.
func Inverse(l Matrix) Matrix {
	w, inverse := New(l.Rows, l.Rows), New(l.Rows, l.Rows)
	for i := range l.Rows {
		w.Row(i)[i] = 1
	}
	SolveLower(l, w)
	AddProductTN(inverse, 1, w, w)
	return inverse
}

// LogDet returns the log determinant of L Lᵀ.
func LogDet(l Matrix) (sum float64) {
	for i := range l.Rows {
		sum += 2 * math.Log(l.Row(i)[i])
	}
	return sum
}

// Exp replaces each x with e^x.
func Exp(x []float64) {
	for i, v := range x {
		x[i] = math.Exp(v)
	}
}

// Axpy does y += alpha x.
func Axpy(y []float64, alpha float64, x []float64) {
	for i, v := range x {
		y[i] += alpha * v
	}
}

// Dot returns the inner product of x and y.
func Dot(x, y []float64) (sum float64) {
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}
