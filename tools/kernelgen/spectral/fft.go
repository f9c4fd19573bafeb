package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/tutti-speech/tutti/tools/kernelgen/isa"
)

// loadStep returns the addresses of the next pair of complex rows, and its twiddle factor.
func loadStep(s isa.Set, z, pairs, turns reg.Register) (a, b Mem, cos, sin reg.VecVirtual) {
	a = indexed(z, isa.At(pairs, 0), 1)
	b = indexed(z, isa.At(pairs, 4), 1)
	return a, b, s.Broadcast32(isa.At(turns, 0)), s.Broadcast32(isa.At(turns, 4))
}

func loadComplex(s isa.Set, at Mem) (re, im reg.VecVirtual) {
	return s.Load(at), s.Load(at.Offset(row))
}

func butterflies(s isa.Set) {
	rowKernel(s, "butterflies", "z [][16]float32, pairs [][2]int32, turns [][2]float32", func(rows rows) {
		z, pairs, turns := rows("z"), isa.Base("pairs"), isa.Base("turns")
		two := s.Load(isa.Float32(2))
		isa.While(isa.Length("pairs"), 1, func() {
			a, b, cos, sin := loadStep(s, z, pairs, turns)
			aRe, aIm := loadComplex(s, a)
			bRe, bIm := loadComplex(s, b)
			re, im := s.Load(aRe), s.Load(aIm)
			VFMADD231PS(cos, bRe, re)
			VFMADD231PS(cos, bIm, im)
			VFMADD231PS(sin, bIm, re)
			VFNMADD231PS(sin, bRe, im)
			VFMSUB213PS(re, two, aRe) // a - wb = 2a - (a + wb)
			VFMSUB213PS(im, two, aIm)
			VMOVUPS(re, a)
			VMOVUPS(im, a.Offset(row))
			VMOVUPS(aRe, b)
			VMOVUPS(aIm, b.Offset(row))
			advance(8, pairs, turns)
		})
	})
}

func power(s isa.Set) {
	rowKernel(s, "power", "dst, z [][16]float32, pairs [][2]int32, turns [][2]float32", func(rows rows) {
		dst := rows("dst")
		z := rows("z")
		pairs := isa.Base("pairs")
		turns := isa.Base("turns")
		isa.While(isa.Length("pairs"), 1, func() {
			a, b, cos, sin := loadStep(s, z, pairs, turns)
			aRe, aIm := loadComplex(s, a)
			bRe, bIm := loadComplex(s, b)
			re, im := apply(s, VADDPS, aRe, bRe), apply(s, VSUBPS, aIm, bIm)
			oddRe, oddIm := apply(s, VADDPS, aIm, bIm), apply(s, VSUBPS, bRe, aRe)
			VFMADD231PS(cos, oddRe, re)
			VFMADD231PS(cos, oddIm, im)
			VFMADD231PS(sin, oddIm, re)
			VFNMADD231PS(sin, oddRe, im)
			VMULPS(re, re, re)
			VFMADD231PS(im, im, re)
			VMULPS(isa.Float32(0.25), re, re)
			VMOVUPS(re, isa.At(dst, 0))
			advance(row, dst)
			advance(8, pairs, turns)
		})
	})
}
