// Package split holds the vector kernels of tree clustering: sums of rows of
// statistics, and the likelihoods of the two sides of a split.
//
// A table is a list of rows of width values, and width is a multiple of Unit.
package split

//go:generate go run -C ../../../tools/kernelgen ./split -out ../../internal/kernel/split/kernels_amd64.s -stubs ../../internal/kernel/split/kernels_amd64.go -pkg split

import (
	"math/bits"

	"github.com/tutti-speech/tutti/internal/kernel"
)

const (
	// Unit divides the width of every row.
	Unit = 16

	// Classes is the size of a family of rows. A table must reach that far past
	// the start of each family, used or not.
	Classes = 64
)

// Term selects rows of one family of a table. It is an alias because the
// generated declarations cannot name it.
type Term = struct {
	Classes uint64 // bit i selects row First+i
	First   int64
	Carry   int64 // for Sum: -1 to go on from the previous term's sum, 0 to start afresh
}

func require(ok bool) {
	if !ok {
		panic("split: an argument is out of bounds")
	}
}

func countRows(table []float64, width int) int {
	require(width > 0 && width%Unit == 0)
	return len(table) / width
}

func checkIndices(indices []int32, end int) {
	for _, i := range indices {
		require(i >= 0 && int(i) < end)
	}
}

func checkTerms(terms []Term, rows int) {
	for i := range terms {
		require(terms[i].First >= 0 && terms[i].First <= int64(rows-Classes))
	}
}

// Round turns moments into sums. With m = mean - offset, it sets sums to
// n·m·scale and squares to n·(variance + m²)·scale², rounded by adding and
// subtracting shifter.
func Round(sums, squares []float64, means, variances []float32, offsets, scales []float64, n, shifter float64) {
	require(min(len(sums), len(squares), len(variances), len(offsets), len(scales)) >= len(means))
	switch {
	case kernel.Active == kernel.Portable || len(means) < 8:
		for i, mean := range means {
			sums[i], squares[i] = RoundOne(mean, variances[i], offsets[i], scales[i], n, shifter)
		}
	case kernel.Active == kernel.AVX512:
		roundAVX512(sums, squares, means, variances, offsets, scales, n, shifter)
	default:
		roundAVX2(sums, squares, means, variances, offsets, scales, n, shifter)
	}
}

// RoundOne is Round for one dimension.
func RoundOne(mean, variance float32, offset, scale, n, shifter float64) (sum, square float64) {
	m := float64(mean) - offset
	return m*scale*n + shifter - shifter, (float64(variance)+m*m)*scale*scale*n + shifter - shifter
}

// Scatter adds each row i of rows to one row of table in every family f: row
// firsts[f] + classes[members[i]·len(firsts)+f].
func Scatter(table, rows []float64, width int, members []int32, classes []uint8, firsts []int32) {
	require(countRows(rows, width) >= len(members))
	checkIndices(members, len(classes)/max(len(firsts), 1))
	checkIndices(firsts, countRows(table, width)-Classes+1)
	switch kernel.Active {
	case kernel.AVX512:
		scatterAVX512(table, rows, width, members, classes, firsts)
	case kernel.AVX2:
		scatterAVX2(table, rows, width, members, classes, firsts)
	default:
		for i, member := range members {
			for f, first := range firsts {
				class := int(first) + int(classes[int(member)*len(firsts)+f]%Classes)
				addRow(table[class*width:], rows[i*width:][:width])
			}
		}
	}
}

func addRow(to, row []float64) {
	for i := 0; i < len(row); i += 4 {
		a, b := (*[4]float64)(to[i:]), (*[4]float64)(row[i:])
		a[0] += b[0]
		a[1] += b[1]
		a[2] += b[2]
		a[3] += b[3]
	}
}

// Sum sets row i of sums to the sum of the rows of table that terms[i] selects.
func Sum(sums, table []float64, width int, terms []Term) {
	require(countRows(sums, width) >= len(terms))
	checkTerms(terms, countRows(table, width))
	switch kernel.Active {
	case kernel.AVX512:
		sumAVX512(sums, table, width, terms)
	case kernel.AVX2:
		sumAVX2(sums, table, width, terms)
	default:
		for i, term := range terms {
			sum := sums[i*width:][:width]
			if i > 0 && term.Carry != 0 {
				copy(sum, sums[(i-1)*width:])
			} else {
				clear(sum)
			}
			for c := term.Classes; c != 0; c &= c - 1 {
				addRow(sum, table[(int(term.First)+bits.TrailingZeros64(c))*width:][:width])
			}
		}
	}
}

// Subtract takes the rows of part that terms select from the same rows of table.
func Subtract(table, part []float64, width int, terms []Term) {
	checkTerms(terms, min(countRows(table, width), countRows(part, width)))
	switch kernel.Active {
	case kernel.AVX512:
		subtractAVX512(table, part, width, terms)
	case kernel.AVX2:
		subtractAVX2(table, part, width, terms)
	default:
		for _, term := range terms {
			for c := term.Classes; c != 0; c &= c - 1 {
				start := (int(term.First) + bits.TrailingZeros64(c)) * width
				row := table[start:][:width]
				for i, v := range part[start:][:width] {
					row[i] -= v
				}
			}
		}
	}
}
