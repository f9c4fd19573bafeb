//go:build !amd64

package segment

// kernel.Active is always Portable here, so these are never called.
var (
	deltasAVX2, deltasAVX512             func(_, _, _ *float32, _, _, _ int)
	transposeAVX2                        func(_, _ *float32, _, _, _ int)
	gaussianAVX2, gaussianAVX512         func(_, _, _ *float32, _, _, _ int)
	multiSpaceAVX2, multiSpaceAVX512     func(_, _, _ *float32, _, _ int)
	momentsAVX2, momentsAVX512           func(_ *float64, _ *float32, _ *float64, _, _ int)
	bestAVX2, bestAVX512                 func(_, _, _, _, _ *float32, _ int)
	addProduct32AVX2, addProduct32AVX512 func(_, _, _ *float32, _, _, _, _, _, _, _ int)
	addProduct64AVX2, addProduct64AVX512 func(_, _, _ *float64, _, _, _, _, _, _, _ int)
	expAVX2, expAVX512                   func(_ *float64, _ int)

	convolveAVX2, convolveAVX512               func(_, _, _, _, _, _ *float64, _, _, _, _, _ int, _, _ float64)
	convolveMomentsAVX2, convolveMomentsAVX512 func(_, _, _, _, _, _ *float64, _, _, _, _, _ int, _, _ float64)
)
