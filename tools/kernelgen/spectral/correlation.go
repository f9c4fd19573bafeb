package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"

	"github.com/tutti-speech/tutti/tools/kernelgen/isa"
)

const (
	lagBlock  = 8 // lags correlated at once
	peakCount = 6
)

func inverseNorms(s isa.Set) {
	rowKernel(s, "inverseNorms", "dst, x [][16]float32, window int, relative, absolute float32", func(rows rows) {
		dst, x, sum := rows("dst"), rows("x"), s.Zero()
		isa.While(isa.Length("x"), 1, func() {
			build.VMOVUPS(sum, isa.At(dst, 0))
			v := s.Load(isa.At(x, 0))
			build.VADDPS(apply(s, build.VMULPS, v, v), sum, sum)
			advance(row, dst, x)
		})
		floor, one := s.Broadcast32(isa.Address("absolute")), s.Load(isa.Float32(1))
		build.VFMADD231PS(s.Broadcast32(isa.Address("relative")), sum, floor)
		start, count := rows("dst"), isa.Length("x")
		end := past(start, isa.Integer("window"))
		build.SUBQ(isa.Integer("window"), count)
		isa.While(count, 1, func() {
			energy := apply(s, build.VSUBPS, s.Load(isa.At(end, 0)), isa.At(start, 0))
			build.VADDPS(floor, energy, energy)
			build.VSQRTPS(energy, energy)
			build.VMOVUPS(apply(s, build.VDIVPS, one, energy), isa.At(start, 0))
			advance(row, start, end)
		})
	})
}

func correlate(s isa.Set) {
	rowKernel(s, "correlate", "dst, x, norms [][16]float32, early, late, window int", func(rows rows) {
		dst, early, late := rows("dst"), isa.Integer("early"), isa.Integer("late")
		isa.While(isa.Length("dst"), lagBlock, func() {
			left, right, sums := past(rows("x"), early), past(rows("x"), late), zeros(s, lagBlock)
			isa.While(isa.Integer("window"), 1, func() {
				b := s.Load(isa.At(right, 0))
				for p := range lagBlock / 2 {
					a := s.Load(isa.At(left, -p*row))
					build.VFMADD231PS(a, b, sums[2*p])
					b = s.Load(isa.At(right, (p+1)*row))
					build.VFMADD231PS(a, b, sums[2*p+1])
				}
				advance(row, left, right)
			})
			left, right = past(rows("norms"), early), past(rows("norms"), late)
			for k, sum := range sums {
				build.VMULPS(isa.At(left, -(k/2)*row), sum, sum)
				build.VMULPS(isa.At(right, (k+1)/2*row), sum, sum)
				build.VMOVUPS(sum, isa.At(dst, k*row))
			}
			advance(lagBlock*row, dst)
			advance(-lagBlock/2, early)
			advance(lagBlock/2, late)
		})
	})
}

// peaks packs each peak into an integer that sorts by score, and passes it
// down a chain of maximum and minimum, so it needs no branch.
func peaks(s isa.Set) {
	rowKernel(s, "peaks", "dst *[6][16]int32, x [][16]float32, weights []float32", func(rows rows) {
		x, weights, count := rows("x"), isa.Base("weights"), isa.Length("x")
		best, position := zeros(s, peakCount), s.Zero()
		advance(-2, count)
		isa.While(count, 1, func() {
			build.VADDPS(isa.Float32(1), position, position)
			height := s.Load(isa.At(x, row))
			rise, fall := apply(s, build.VSUBPS, height, isa.At(x, 0)), apply(s, build.VSUBPS, height, isa.At(x, 2*row))
			// The sign is set where x[i-1] < x[i] and not x[i] < x[i+1].
			isPeak := apply(s, build.VANDNPS, fall, apply(s, build.VSUBPS, s.Load(isa.At(x, 0)), height))
			build.VPSRAD(operand.Imm(31), isPeak, isPeak)
			slope := apply(s, build.VSUBPS, rise, fall)
			offset := apply(s, build.VADDPS, rise, fall)
			build.VADDPS(offset, offset, offset)
			build.VDIVPS(offset, slope, offset)
			build.VMULPS(isa.Float32(0.25), slope, slope)
			build.VFMADD231PS(slope, offset, height)
			build.VMULPS(s.Broadcast32(isa.At(weights, 4)), height, height)
			build.VMAXPS(isa.Float32(0), height, height)
			build.VMINPS(isa.Float32(1), height, height)
			build.VMULPS(isa.Float32(1<<11-1), height, height)
			key := s.Vector()
			build.VCVTTPS2DQ(height, key)
			build.VPSLLD(operand.Imm(20), key, key)
			build.VADDPS(position, offset, offset)
			build.VMULPS(isa.Float32(256), offset, offset)
			build.VCVTTPS2DQ(offset, offset)
			build.VORPS(offset, key, key)
			build.VANDPS(isPeak, key, key)
			for _, kept := range best {
				lesser := apply(s, build.VPMINSD, kept, key)
				build.VPMAXSD(key, kept, kept)
				key = lesser
			}
			advance(row, x)
			advance(4, weights)
		})
		dst := rows("dst")
		for i, kept := range best {
			build.VMOVUPS(kept, isa.At(dst, i*row))
		}
	})
}
