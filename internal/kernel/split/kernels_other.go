//go:build !amd64

package split

// Elsewhere kernel.Active is always Portable, so these are never called.
var (
	roundAVX2, roundAVX512       func(sums, squares []float64, means, variances []float32, offsets, scales []float64, n, shifter float64)
	scatterAVX2, scatterAVX512   func(table, rows []float64, width int, members []int32, classes []uint8, firsts []int32)
	sumAVX2, sumAVX512           func(sums, table []float64, width int, terms []Term)
	subtractAVX2, subtractAVX512 func(table, part []float64, width int, terms []Term)
	productsAVX2, productsAVX512 func(out, sums []float64, width int, picks []int32, total, floor []float64)
	logsAVX2, logsAVX512         func(values []float64)
	narrowAVX2, narrowAVX512     func(scores *[Batch]float64, columns *Columns, count int, total *[Unit]float64, floor []float64, gaussians, dim, multiSpace int)
)
