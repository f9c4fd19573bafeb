//go:build !amd64

package dense

// Off amd64 the active level is always portable, so nothing calls these.
const noKernel = "dense: no vector kernels on this architecture"

func tileAVX2(c []float64, a []float64, b []float64, rows int, cols int, depth int, cStride int, aStride int, aStep int, bStride int, alpha float64) {
	panic(noKernel)
}
func tileAVX512(c []float64, a []float64, b []float64, rows int, cols int, depth int, cStride int, aStride int, aStep int, bStride int, alpha float64) {
	panic(noKernel)
}
func transposeAVX2(dst []float64, src []float64, cols int, dstStride int, srcStride int) {
	panic(noKernel)
}
func axpyAVX2(x []float64, alpha float64, term []float64)   { panic(noKernel) }
func axpyAVX512(x []float64, alpha float64, term []float64) { panic(noKernel) }
func scaleAVX2(x []float64, alpha float64)                  { panic(noKernel) }
func scaleAVX512(x []float64, alpha float64)                { panic(noKernel) }
func expAVX2(x []float64)                                   { panic(noKernel) }
func expAVX512(x []float64)                                 { panic(noKernel) }
func dotAVX2(x []float64, y []float64) float64              { panic(noKernel) }
func dotAVX512(x []float64, y []float64) float64            { panic(noKernel) }
