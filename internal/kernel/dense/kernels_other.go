//go:build !amd64

package dense

// kernel.Active is always Portable here. Function variables would make arguments escape.
const noKernel = "dense: no vector kernels on this architecture"

func tileAVX2(_, _, _ []float64, _, _, _, _, _, _, _ int, _ float64)   { panic(noKernel) }
func tileAVX512(_, _, _ []float64, _, _, _, _, _, _, _ int, _ float64) { panic(noKernel) }
func transposeAVX2(_, _ []float64, _, _, _ int)                        { panic(noKernel) }
func axpyAVX2([]float64, float64, []float64)                           { panic(noKernel) }
func axpyAVX512([]float64, float64, []float64)                         { panic(noKernel) }
func scaleAVX2([]float64, float64)                                     { panic(noKernel) }
func scaleAVX512([]float64, float64)                                   { panic(noKernel) }
func expAVX2([]float64)                                                { panic(noKernel) }
func expAVX512([]float64)                                              { panic(noKernel) }
func dotAVX2(_, _ []float64) float64                                   { panic(noKernel) }
func dotAVX512(_, _ []float64) float64                                 { panic(noKernel) }
