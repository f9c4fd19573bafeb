package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"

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
			src, sums := rows("src"), zeros(s, panel)
			isa.While(isa.Length("src"), 1, func() {
				v := s.Load(isa.At(src, 0))
				for i, sum := range sums {
					if s.Bytes == row {
						build.VFMADD231PS_BCST(isa.At(weights, 4*i), v, sum)
					} else {
						build.VFMADD231PS(s.Broadcast32(isa.At(weights, 4*i)), v, sum)
					}
				}
				advance(row, src)
				advance(4*panel, weights)
			})
			for i, sum := range sums {
				build.VMOVUPS(sum, isa.At(dst, i*row))
			}
			advance(panel*row, dst)
		})
	})
}

// solve factors column by column. Column j of u holds rows j to n-1 of L·D,
// with 1/D in place of the diagonal. Blocks run over the end of a column, into
// padding that nothing else reads.
func solve(s isa.Set) {
	rowKernel(s, "solve", "x, r, u, w [][16]float32, target []float32, decrement *[16]float32, ridge float32", func(rows rows) {
		stride := isa.Length("x")
		advance(solveBlock-1, stride)
		build.SHLQ(operand.Imm(6), stride)
		r0, total := s.Load(isa.At(rows("r"), 0)), s.Zero()
		ridge := apply(s, build.VMULPS, r0, s.Broadcast32(isa.Address("ridge")))

		j, remaining := build.GP64(), isa.Length("x")
		build.XORQ(j, j)
		isa.While(remaining, 1, func() {
			// w is row j of L, which also takes the forward substitution one step on.
			y := s.Load(isa.At(past(rows("r"), j), 0))
			build.VFNMADD231PS(s.Broadcast32(operand.Mem{Base: isa.Base("target"), Index: j, Scale: 4}), r0, y)
			x, w, diagonal := rows("x"), rows("w"), rows("u")
			entry := past(diagonal, j)
			isa.While(isa.Copy(j), 1, func() {
				l := apply(s, build.VMULPS, s.Load(isa.At(entry, 0)), isa.At(diagonal, 0))
				build.VMOVUPS(l, isa.At(w, 0))
				build.VFNMADD231PS(isa.At(x, 0), l, y)
				build.ADDQ(stride, entry)
				build.ADDQ(stride, diagonal)
				advance(row, x, w, diagonal)
			})
			build.VMOVUPS(y, isa.At(x, 0))

			toeplitz, top, count := rows("r"), past(rows("u"), j), isa.Copy(remaining)
			hankel := past(past(toeplitz, j), j)
			advance(solveBlock-1, count)
			isa.While(count, solveBlock, func() {
				var sums []operand.Op
				for i := range solveBlock {
					sums = append(sums, apply(s, build.VADDPS, s.Load(isa.At(toeplitz, i*row)), isa.At(hankel, i*row)))
				}
				column, w := isa.Copy(top), rows("w")
				isa.While(isa.Copy(j), 1, func() {
					l := s.Load(isa.At(w, 0))
					for i, sum := range sums {
						build.VFNMADD231PS(isa.At(column, i*row), l, sum)
					}
					build.ADDQ(stride, column)
					advance(row, w)
				})
				for i, sum := range sums {
					build.VMOVUPS(sum, isa.At(column, i*row))
				}
				advance(solveBlock*row, toeplitz, hankel, top)
			})
			pivot := apply(s, build.VMAXPS, apply(s, build.VADDPS, ridge, isa.At(diagonal, 0)), ridge)
			inverse := apply(s, build.VDIVPS, s.Load(isa.Float32(1)), pivot)
			build.VMOVUPS(inverse, isa.At(diagonal, 0))
			build.VFMADD231PS(apply(s, build.VMULPS, y, inverse), y, total)
			build.INCQ(j)
		})
		build.VMOVUPS(apply(s, build.VDIVPS, total, r0), isa.At(rows("decrement"), 0))

		// Back substitution, from the last row of the last column.
		lastX, bottom := past(rows("x"), j), isa.Copy(j)
		build.IMULQ(stride, bottom)
		build.ADDQ(rows("u"), bottom)
		advance(-solveBlock*row, bottom)
		advance(-row, lastX)
		solved := build.GP64()
		build.XORQ(solved, solved)
		isa.While(j, 1, func() {
			x, entry, sum := isa.Copy(lastX), isa.Copy(bottom), s.Zero()
			isa.While(isa.Copy(solved), 1, func() {
				build.VFNMADD231PS(isa.At(entry, 0), s.Load(isa.At(x, 0)), sum)
				advance(-row, x, entry)
			})
			build.VADDPS(isa.At(x, 0), sum, sum)
			build.VMULPS(isa.At(entry, 0), sum, sum)
			build.VMOVUPS(sum, isa.At(x, 0))
			build.SUBQ(stride, bottom)
			build.INCQ(solved)
		})
	})
}
