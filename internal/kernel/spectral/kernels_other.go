//go:build !amd64

package spectral

// kernel.Active is always Portable here. Function variables would make arguments escape.
const noKernel = "spectral: no vector kernels on this architecture"

func gatherAVX2([]Row, []float32, []int32, []float32)              { panic(noKernel) }
func gatherAVX512([]Row, []float32, []int32, []float32)            { panic(noKernel) }
func log2AVX2([]Row, *Row)                                         { panic(noKernel) }
func log2AVX512([]Row, *Row)                                       { panic(noKernel) }
func exp2SumAVX2(_, _ []Row, _ float32)                            { panic(noKernel) }
func exp2SumAVX512(_, _ []Row, _ float32)                          { panic(noKernel) }
func addScaledAVX2(_, _ []Row, _ *Row)                             { panic(noKernel) }
func addScaledAVX512(_, _ []Row, _ *Row)                           { panic(noKernel) }
func dotAVX2(_, _ []float32) float32                               { panic(noKernel) }
func dotAVX512(_, _ []float32) float32                             { panic(noKernel) }
func butterfliesAVX2([]Row, [][2]int32, [][2]float32)              { panic(noKernel) }
func butterfliesAVX512([]Row, [][2]int32, [][2]float32)            { panic(noKernel) }
func powerAVX2(_, _ []Row, _ [][2]int32, _ [][2]float32)           { panic(noKernel) }
func powerAVX512(_, _ []Row, _ [][2]int32, _ [][2]float32)         { panic(noKernel) }
func multiplyAVX2(_, _ []Row, _ []float32)                         { panic(noKernel) }
func multiplyAVX512(_, _ []Row, _ []float32)                       { panic(noKernel) }
func solveAVX2(_, _, _, _ []Row, _ []float32, _ *Row, _ float32)   { panic(noKernel) }
func solveAVX512(_, _, _, _ []Row, _ []float32, _ *Row, _ float32) { panic(noKernel) }
func inverseNormsAVX2(_, _ []Row, _ int, _, _ float32)             { panic(noKernel) }
func inverseNormsAVX512(_, _ []Row, _ int, _, _ float32)           { panic(noKernel) }
func correlateAVX2(_, _, _ []Row, _, _, _ int)                     { panic(noKernel) }
func correlateAVX512(_, _, _ []Row, _, _, _ int)                   { panic(noKernel) }
func peaksAVX2(*[PeakCount][Lanes]int32, []Row, []float32)         { panic(noKernel) }
func peaksAVX512(*[PeakCount][Lanes]int32, []Row, []float32)       { panic(noKernel) }
