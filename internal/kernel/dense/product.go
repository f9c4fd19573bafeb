package dense

import "sync"

// A block of B stays in the L2 cache while rows of A pass over it.
// The sizes are the same at every level: blockDepth sets where sums are rounded.
const (
	blockDepth = 256
	blockCols  = 6 * tileCols
	bandRows   = 8 * tileRows // of Aᵀ, packed at once
	fewRows    = 3 * tileRows // of C, for which packing B does not pay
)

// AddProduct does C += alpha A B.
func AddProduct(c Matrix, alpha float64, a, b Matrix) {
	product{c: c, alpha: alpha, a: a, b: b}.add()
}

// AddProductNT does C += alpha A Bᵀ.
func AddProductNT(c Matrix, alpha float64, a, b Matrix) {
	product{c: c, alpha: alpha, a: a, b: b, transposeB: true}.add()
}

// AddProductTN does C += alpha Aᵀ B.
func AddProductTN(c Matrix, alpha float64, a, b Matrix) {
	product{c: c, alpha: alpha, a: a, b: b, transposeA: true}.add()
}

// AddGram does C += alpha Aᵀ A in the lower triangle. What is above the
// diagonal is then unspecified.
func AddGram(c Matrix, alpha float64, a Matrix) {
	product{c: c, alpha: alpha, a: a, b: a, transposeA: true, lower: true}.add()
}

type product struct {
	c, a, b                Matrix
	alpha                  float64
	transposeA, transposeB bool
	lower                  bool // leave C alone above its diagonal
}

// packing holds operands in the order that tiles read them. It is large enough
// for the allocator to align it to a page.
type packing struct {
	b        [blockDepth * blockCols]float64
	a        [blockDepth * bandRows]float64
	diagonal [tileRows * tileCols]float64
}

var packings = sync.Pool{New: func() any { return new(packing) }}

// A strip is part of an operand as tile reads it. For A, its next row is
// across elements on; for B, its next tileCols columns are.
type strip struct {
	data         []float64
	across, step int // step leads to the next k
}

func (m Matrix) shape(transposed bool) (rows, cols int) {
	if transposed {
		return m.Cols, m.Rows
	}
	return m.Rows, m.Cols
}

func (p product) add() {
	aRows, aCols := p.a.shape(p.transposeA)
	bRows, bCols := p.b.shape(p.transposeB)
	require(p.c.Rows == aRows && aCols == bRows && bCols == p.c.Cols)
	p.a.check()
	p.b.check()
	p.c.check()
	if aRows == 0 {
		return
	}
	buffers := packings.Get().(*packing)
	defer packings.Put(buffers)
	for col := 0; col < bCols; col += blockCols {
		for k := 0; k < aCols; k += blockDepth {
			p.addBlock(buffers, col, min(blockCols, bCols-col), k, min(blockDepth, aCols-k))
		}
	}
}

func (p *product) addBlock(buffers *packing, col, cols, k, depth int) {
	b, top := p.stripOfB(buffers, col, cols, k, depth), 0
	if p.lower {
		top = col
	}
	for ; top < p.c.Rows; top += bandRows {
		bottom := min(top+bandRows, p.c.Rows)
		a := p.stripOfA(buffers, top, bottom-top, k, depth)
		for i := top; i < bottom; i += tileRows {
			rows, end := min(tileRows, bottom-i), col+cols
			if p.lower {
				end = min(end, i+rows)
			}
			for j := col; j < end; j += tileCols {
				width := min(tileCols, end-j)
				left, right := a.data[(i-top)*a.across:], b.data[(j-col)/tileCols*b.across:]
				if !p.lower || j+width <= i+1 {
					tile(p.c.from(i, j), left, right, rows, width, depth, p.c.Stride, a.across, a.step, b.step, p.alpha)
					continue
				}
				c := p.c.View(i, j, rows, width)
				spare := Matrix{rows, width, tileCols, buffers.diagonal[:]}
				clear(spare.Data)
				assignLower(spare, c, i-j)
				tile(spare.Data, left, right, rows, width, depth, spare.Stride, a.across, a.step, b.step, p.alpha)
				assignLower(c, spare, i-j)
			}
		}
	}
}

// assignLower copies the elements (i, j) with j <= i+diagonal.
func assignLower(dst, src Matrix, diagonal int) {
	for i := max(0, -diagonal); i < src.Rows; i++ {
		copy(dst.Row(i), src.Row(i)[:min(src.Cols, i+diagonal+1)])
	}
}

func (p *product) stripOfA(buffers *packing, row, rows, k, depth int) strip {
	switch {
	case !p.transposeA:
		return strip{p.a.from(row, k), p.a.Stride, 1}
	case p.a.Stride <= bandRows || depth <= tileRows:
		return strip{p.a.from(k, row), 1, p.a.Stride}
	}
	assign(Matrix{depth, rows, bandRows, buffers.a[:]}, p.a.View(k, row, depth, rows))
	return strip{buffers.a[:], 1, bandRows}
}

func (p *product) stripOfB(buffers *packing, col, cols, k, depth int) strip {
	if !p.transposeB && (p.c.Rows <= fewRows || p.b.Stride <= tileCols) {
		return strip{p.b.from(k, col), tileCols, p.b.Stride}
	}
	for j := 0; j < cols; j += tileCols {
		panel := Matrix{depth, min(tileCols, cols-j), tileCols, buffers.b[j*depth:]}
		if p.transposeB {
			transpose(panel, p.b.View(col+j, k, panel.Cols, depth))
		} else {
			assign(panel, p.b.View(k, col+j, depth, panel.Cols))
		}
	}
	return strip{buffers.b[:], tileCols * depth, tileCols}
}
