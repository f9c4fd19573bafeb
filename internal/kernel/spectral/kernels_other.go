//go:build !amd64

package spectral

// Off amd64 the active level is always portable, so nothing calls these.
const noKernel = "spectral: no vector kernels on this architecture"

func gatherAVX2(dst [][16]float32, src []float32, offsets []int32, weights []float32) {
	panic(noKernel)
}
func gatherAVX512(dst [][16]float32, src []float32, offsets []int32, weights []float32) {
	panic(noKernel)
}
func log2AVX2(x [][16]float32, floor *[16]float32)                            { panic(noKernel) }
func log2AVX512(x [][16]float32, floor *[16]float32)                          { panic(noKernel) }
func exp2SumAVX2(x [][16]float32, y [][16]float32, limit float32)             { panic(noKernel) }
func exp2SumAVX512(x [][16]float32, y [][16]float32, limit float32)           { panic(noKernel) }
func addScaledAVX2(x [][16]float32, y [][16]float32, scale *[16]float32)      { panic(noKernel) }
func addScaledAVX512(x [][16]float32, y [][16]float32, scale *[16]float32)    { panic(noKernel) }
func dotAVX2(x []float32, y []float32) float32                                { panic(noKernel) }
func dotAVX512(x []float32, y []float32) float32                              { panic(noKernel) }
func butterfliesAVX2(z [][16]float32, pairs [][2]int32, turns [][2]float32)   { panic(noKernel) }
func butterfliesAVX512(z [][16]float32, pairs [][2]int32, turns [][2]float32) { panic(noKernel) }
func powerAVX2(dst [][16]float32, z [][16]float32, pairs [][2]int32, turns [][2]float32) {
	panic(noKernel)
}
func powerAVX512(dst [][16]float32, z [][16]float32, pairs [][2]int32, turns [][2]float32) {
	panic(noKernel)
}
func multiplyAVX2(dst [][16]float32, src [][16]float32, weights []float32)   { panic(noKernel) }
func multiplyAVX512(dst [][16]float32, src [][16]float32, weights []float32) { panic(noKernel) }
func solveAVX2(x [][16]float32, r [][16]float32, u [][16]float32, w [][16]float32, target []float32, decrement *[16]float32, ridge float32) {
	panic(noKernel)
}
func solveAVX512(x [][16]float32, r [][16]float32, u [][16]float32, w [][16]float32, target []float32, decrement *[16]float32, ridge float32) {
	panic(noKernel)
}
func inverseNormsAVX2(dst [][16]float32, x [][16]float32, window int, relative float32, absolute float32) {
	panic(noKernel)
}
func inverseNormsAVX512(dst [][16]float32, x [][16]float32, window int, relative float32, absolute float32) {
	panic(noKernel)
}
func correlateAVX2(dst [][16]float32, x [][16]float32, norms [][16]float32, early int, late int, window int) {
	panic(noKernel)
}
func correlateAVX512(dst [][16]float32, x [][16]float32, norms [][16]float32, early int, late int, window int) {
	panic(noKernel)
}
func peaksAVX2(dst *[6][16]int32, x [][16]float32, weights []float32)   { panic(noKernel) }
func peaksAVX512(dst *[6][16]int32, x [][16]float32, weights []float32) { panic(noKernel) }
