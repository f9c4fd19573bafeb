package dense

// Solve does B = (L Lᵀ)⁻¹ B. It reads only the lower triangle of l.
func Solve(l, b Matrix) {
	SolveLower(l, b)
	SolveUpper(l, b)
}

// SolveLower does B = L⁻¹ B. It reads only the lower triangle of l.
func SolveLower(l, b Matrix) { byColumns(forward, l, b) }

// SolveUpper does B = L⁻ᵀ B. It reads only the lower triangle of l.
func SolveUpper(l, b Matrix) { byColumns(backward, l, b) }

// byColumns takes as many columns at a time as stay in the cache.
func byColumns(substitute func(l, b Matrix), l, b Matrix) {
	require(l.Rows == b.Rows && l.Cols == b.Rows)
	for j := 0; j < b.Cols; j += blockCols {
		substitute(l, b.View(0, j, b.Rows, min(blockCols, b.Cols-j)))
	}
}

func forward(l, b Matrix) {
	n := l.Rows
	if n > tileRows {
		h := half(n)
		forward(l.View(0, 0, h, h), b.band(0, h))
		AddProduct(b.band(h, n), -1, l.View(h, 0, n-h, h), b.band(0, h))
		forward(l.View(h, h, n-h, n-h), b.band(h, n))
		return
	}
	for i := range n {
		row, weights := b.Row(i), l.Row(i)
		scale(row, 1/weights[i])
		for k := i + 1; k < n; k++ {
			Axpy(b.Row(k), -l.Row(k)[i], row)
		}
	}
}

func backward(l, b Matrix) {
	n := l.Rows
	if n > tileRows {
		h := half(n)
		backward(l.View(h, h, n-h, n-h), b.band(h, n))
		AddProductTN(b.band(0, h), -1, l.View(h, 0, n-h, h), b.band(h, n))
		backward(l.View(0, 0, h, h), b.band(0, h))
		return
	}
	for i := n - 1; i >= 0; i-- {
		row, weights := b.Row(i), l.Row(i)
		scale(row, 1/weights[i])
		for k, weight := range weights[:i] {
			Axpy(b.Row(k), -weight, row)
		}
	}
}
