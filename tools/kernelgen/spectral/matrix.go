package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"github.com/tutti-speech/tutti/tools/kernelgen/isa"
)

const (
	panel      = 10 // rows of a matrix multiplied at once
	solveBlock = 4  // rows of a column eliminated at once
)

func multiply(s isa.Set) {
	rowKernel(s, "multiply", "dst, src [][16]float32, weights []float32", func(rows rows) {
		dst, weights := rows("dst"), isa.Base("weights")
		isa.While(isa.Length("dst"), panel, func() {
			src, sums := rows("src"), s.Zeros(panel)
			isa.While(isa.Length("src"), 1, func() {
				v := s.Load(isa.At(src, 0))
				for i, sum := range sums {
					if s.Bytes == row {
						VFMADD231PS_BCST(isa.At(weights, 4*i), v, sum)
					} else {
						VFMADD231PS(s.Broadcast32(isa.At(weights, 4*i)), v, sum)
					}
				}
				advance(row, src)
				advance(4*panel, weights)
			})
			for i, sum := range sums {
				VMOVUPS(sum, isa.At(dst, i*row))
			}
			advance(panel*row, dst)
		})
	})
}

// solve factors column by column. Column j of u holds rows j to n-1 of L·D,
// with 1/D in place of the diagonal. Blocks run over the end of a column, into
// padding that nothing else reads.
func solve(s isa.Set) {
	const arguments = "x, r, u, w [][16]float32, target []float32, decrement *[16]float32, ridge float32"
	rowKernel(s, "solve", arguments, func(rows rows) {
		stride := isa.Length("x")
		advance(solveBlock-1, stride)
		SHLQ(Imm(6), stride)
		r0, total := s.Load(isa.At(rows("r"), 0)), s.Zero()
		ridge := apply(s, VMULPS, r0, s.Broadcast32(isa.Address("ridge")))

		j := GP64()
		remaining := isa.Length("x")
		XORQ(j, j)
		isa.While(remaining, 1, func() {
			// w is row j of L, which also takes the forward substitution one step on.
			y := s.Load(isa.At(rowAddress(rows("r"), j), 0))
			VFNMADD231PS(s.Broadcast32(Mem{Base: isa.Base("target"), Index: j, Scale: 4}), r0, y)
			x, w, diagonal := rows("x"), rows("w"), rows("u")
			entry := rowAddress(diagonal, j)
			isa.While(isa.Copy(j), 1, func() {
				l := apply(s, VMULPS, s.Load(isa.At(entry, 0)), isa.At(diagonal, 0))
				VMOVUPS(l, isa.At(w, 0))
				VFNMADD231PS(isa.At(x, 0), l, y)
				ADDQ(stride, entry)
				ADDQ(stride, diagonal)
				advance(row, x, w, diagonal)
			})
			VMOVUPS(y, isa.At(x, 0))

			toeplitz := rows("r")
			top := rowAddress(rows("u"), j)
			count := isa.Copy(remaining)
			hankel := rowAddress(rowAddress(toeplitz, j), j)
			advance(solveBlock-1, count)
			isa.While(count, solveBlock, func() {
				var sums []Op
				for i := range solveBlock {
					sums = append(sums, apply(s, VADDPS, s.Load(isa.At(toeplitz, i*row)), isa.At(hankel, i*row)))
				}
				column, w := isa.Copy(top), rows("w")
				isa.While(isa.Copy(j), 1, func() {
					l := s.Load(isa.At(w, 0))
					for i, sum := range sums {
						VFNMADD231PS(isa.At(column, i*row), l, sum)
					}
					ADDQ(stride, column)
					advance(row, w)
				})
				for i, sum := range sums {
					VMOVUPS(sum, isa.At(column, i*row))
				}
				advance(solveBlock*row, toeplitz, hankel, top)
			})
			pivot := apply(s, VMAXPS, apply(s, VADDPS, ridge, isa.At(diagonal, 0)), ridge)
			inverse := apply(s, VDIVPS, s.Load(isa.Float32(1)), pivot)
			VMOVUPS(inverse, isa.At(diagonal, 0))
			VFMADD231PS(apply(s, VMULPS, y, inverse), y, total)
			INCQ(j)
		})
		VMOVUPS(apply(s, VDIVPS, total, r0), isa.At(rows("decrement"), 0))

		// Back substitution, from the last row of the last column.
		lastX, bottom := rowAddress(rows("x"), j), isa.Copy(j)
		IMULQ(stride, bottom)
		ADDQ(rows("u"), bottom)
		advance(-solveBlock*row, bottom)
		advance(-row, lastX)
		solved := isa.ZeroInteger()
		isa.While(j, 1, func() {
			x, entry, sum := isa.Copy(lastX), isa.Copy(bottom), s.Zero()
			isa.While(isa.Copy(solved), 1, func() {
				VFNMADD231PS(isa.At(entry, 0), s.Load(isa.At(x, 0)), sum)
				advance(-row, x, entry)
			})
			VADDPS(isa.At(x, 0), sum, sum)
			VMULPS(isa.At(entry, 0), sum, sum)
			VMOVUPS(sum, isa.At(x, 0))
			SUBQ(stride, bottom)
			INCQ(solved)
		})
	})
}
