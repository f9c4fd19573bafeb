package segment

import "github.com/tutti-speech/tutti/internal/kernel"

// The number of columns of a product is a multiple of these.
const (
	ProductColumns32 = 64
	ProductColumns64 = 32
)

// Shape describes the matrices of c += a·b, with c[i*C+j], a[i*ARow+k*AInner]
// and b[k*B+j]. No size is zero.
type Shape struct {
	Rows, Inner, Columns int
	C, ARow, AInner, B   int
}

// AddProduct32 adds a·b to c, in order of the inner index.
func AddProduct32(c, a, b []float32, s Shape) {
	addProduct(c, a, b, s, 4, addProduct32AVX2, addProduct32AVX512)
}

// AddProduct64 is AddProduct32 for float64.
func AddProduct64(c, a, b []float64, s Shape) {
	addProduct(c, a, b, s, 8, addProduct64AVX2, addProduct64AVX512)
}

func addProduct[T float32 | float64](c, a, b []T, s Shape, size int,
	avx2, avx512 func(_, _, _ *T, _, _, _, _, _, _, _ int)) {
	_ = c[(s.Rows-1)*s.C+s.Columns-1]
	_ = a[(s.Rows-1)*s.ARow+(s.Inner-1)*s.AInner]
	_ = b[(s.Inner-1)*s.B+s.Columns-1]
	switch kernel.Active {
	case kernel.AVX512:
		avx512(&c[0], &a[0], &b[0], s.Rows, s.Inner, s.Columns, size*s.C, size*s.ARow, size*s.AInner, size*s.B)
	case kernel.AVX2:
		avx2(&c[0], &a[0], &b[0], s.Rows, s.Inner, s.Columns, size*s.C, size*s.ARow, size*s.AInner, size*s.B)
	default:
		for i := range s.Rows {
			out := c[i*s.C:][:s.Columns]
			for k := range s.Inner {
				factor := a[i*s.ARow+k*s.AInner]
				for j, x := range b[k*s.B:][:s.Columns] {
					out[j] += factor * x
				}
			}
		}
	}
}
