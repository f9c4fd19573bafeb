package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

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
			VMOVUPS(sum, isa.At(dst, 0))
			v := s.Load(isa.At(x, 0))
			VADDPS(apply(s, VMULPS, v, v), sum, sum)
			advance(row, dst, x)
		})
		floor := s.Broadcast32(isa.Address("absolute"))
		one := s.Load(isa.Float32(1))
		VFMADD231PS(s.Broadcast32(isa.Address("relative")), sum, floor)
		start, count := rows("dst"), isa.Length("x")
		end := rowAddress(start, isa.Integer("window"))
		SUBQ(isa.Integer("window"), count)
		isa.While(count, 1, func() {
			energy := apply(s, VSUBPS, s.Load(isa.At(end, 0)), isa.At(start, 0))
			VADDPS(floor, energy, energy)
			VSQRTPS(energy, energy)
			VMOVUPS(apply(s, VDIVPS, one, energy), isa.At(start, 0))
			advance(row, start, end)
		})
	})
}

func correlate(s isa.Set) {
	rowKernel(s, "correlate", "dst, x, norms [][16]float32, early, late, window int", func(rows rows) {
		dst := rows("dst")
		early := isa.Integer("early")
		late := isa.Integer("late")
		isa.While(isa.Length("dst"), lagBlock, func() {
			left := rowAddress(rows("x"), early)
			right := rowAddress(rows("x"), late)
			sums := s.Zeros(lagBlock)
			isa.While(isa.Integer("window"), 1, func() {
				b := s.Load(isa.At(right, 0))
				for p := range lagBlock / 2 {
					a := s.Load(isa.At(left, -p*row))
					VFMADD231PS(a, b, sums[2*p])
					b = s.Load(isa.At(right, (p+1)*row))
					VFMADD231PS(a, b, sums[2*p+1])
				}
				advance(row, left, right)
			})
			left, right = rowAddress(rows("norms"), early), rowAddress(rows("norms"), late)
			for k, sum := range sums {
				VMULPS(isa.At(left, -(k/2)*row), sum, sum)
				VMULPS(isa.At(right, (k+1)/2*row), sum, sum)
				VMOVUPS(sum, isa.At(dst, k*row))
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
		x := rows("x")
		weights := isa.Base("weights")
		count := isa.Length("x")
		best, position := s.Zeros(peakCount), s.Zero()
		advance(-2, count)
		isa.While(count, 1, func() {
			VADDPS(isa.Float32(1), position, position)
			height := s.Load(isa.At(x, row))
			rise, fall := apply(s, VSUBPS, height, isa.At(x, 0)), apply(s, VSUBPS, height, isa.At(x, 2*row))
			// The sign is set where x[i-1] < x[i] and not x[i] < x[i+1].
			isPeak := apply(s, VANDNPS, fall, apply(s, VSUBPS, s.Load(isa.At(x, 0)), height))
			VPSRAD(Imm(31), isPeak, isPeak)
			slope := apply(s, VSUBPS, rise, fall)
			offset := apply(s, VADDPS, rise, fall)
			VADDPS(offset, offset, offset)
			VDIVPS(offset, slope, offset)
			VMULPS(isa.Float32(0.25), slope, slope)
			VFMADD231PS(slope, offset, height)
			VMULPS(s.Broadcast32(isa.At(weights, 4)), height, height)
			VMAXPS(isa.Float32(0), height, height)
			VMINPS(isa.Float32(1), height, height)
			VMULPS(isa.Float32(1<<11-1), height, height)
			key := s.Vector()
			VCVTTPS2DQ(height, key)
			VPSLLD(Imm(20), key, key)
			VADDPS(position, offset, offset)
			VMULPS(isa.Float32(256), offset, offset)
			VCVTTPS2DQ(offset, offset)
			VORPS(offset, key, key)
			VANDPS(isPeak, key, key)
			for _, kept := range best {
				lesser := apply(s, VPMINSD, kept, key)
				VPMAXSD(key, kept, kept)
				key = lesser
			}
			advance(row, x)
			advance(4, weights)
		})
		dst := rows("dst")
		for i, kept := range best {
			VMOVUPS(kept, isa.At(dst, i*row))
		}
	})
}
