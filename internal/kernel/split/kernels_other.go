//go:build !amd64

package split

// kernel.Active is always Portable here, so these are never called.
var (
	roundAVX2, roundAVX512       func(_, _ []float64, _, _ []float32, _, _ []float64, _, _ float64)
	scatterAVX2, scatterAVX512   func(_, _ []float64, _ int, _ []int32, _ []uint8, _ []int32)
	sumAVX2, sumAVX512           func(_, _ []float64, _ int, _ []Term)
	subtractAVX2, subtractAVX512 func(_, _ []float64, _ int, _ []Term)
	productsAVX2, productsAVX512 func(_, _ []float64, _ int, _ []int32, _, _ []float64)
	logsAVX2, logsAVX512         func([]float64)
	narrowAVX2, narrowAVX512     func(*[Batch]float64, *Columns, int, *[Unit]float64, []float64, int, int, int)
)
