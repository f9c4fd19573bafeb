package main

import (
	"github.com/mmcloughlin/avo/build"

	"github.com/tutti-speech/tutti/tools/kernelgen/isa"
)

func butterflies(s isa.Set) {
	rowKernel(s, "butterflies", "z [][16]float32, pairs [][2]int32, turns [][2]float32", func(rows rows) {
		z, pairs, turns := rows("z"), isa.Base("pairs"), isa.Base("turns")
		two := s.Load(isa.Float32(2))
		isa.While(isa.Length("pairs"), 1, func() {
			a, b := indexed(z, isa.At(pairs, 0), 1), indexed(z, isa.At(pairs, 4), 1)
			cos, sin := s.Broadcast32(isa.At(turns, 0)), s.Broadcast32(isa.At(turns, 4))
			aRe, aIm, bRe, bIm := s.Load(a), s.Load(a.Offset(row)), s.Load(b), s.Load(b.Offset(row))
			re, im := s.Load(aRe), s.Load(aIm)
			build.VFMADD231PS(cos, bRe, re)
			build.VFMADD231PS(cos, bIm, im)
			build.VFMADD231PS(sin, bIm, re)
			build.VFNMADD231PS(sin, bRe, im)
			build.VFMSUB213PS(re, two, aRe) // a - wb = 2a - (a + wb)
			build.VFMSUB213PS(im, two, aIm)
			build.VMOVUPS(re, a)
			build.VMOVUPS(im, a.Offset(row))
			build.VMOVUPS(aRe, b)
			build.VMOVUPS(aIm, b.Offset(row))
			advance(8, pairs, turns)
		})
	})
}

func power(s isa.Set) {
	rowKernel(s, "power", "dst, z [][16]float32, pairs [][2]int32, turns [][2]float32", func(rows rows) {
		dst, z, pairs, turns := rows("dst"), rows("z"), isa.Base("pairs"), isa.Base("turns")
		isa.While(isa.Length("pairs"), 1, func() {
			a, b := indexed(z, isa.At(pairs, 0), 1), indexed(z, isa.At(pairs, 4), 1)
			cos, sin := s.Broadcast32(isa.At(turns, 0)), s.Broadcast32(isa.At(turns, 4))
			aRe, aIm, bRe, bIm := s.Load(a), s.Load(a.Offset(row)), s.Load(b), s.Load(b.Offset(row))
			re, im := apply(s, build.VADDPS, aRe, bRe), apply(s, build.VSUBPS, aIm, bIm)
			oddRe, oddIm := apply(s, build.VADDPS, aIm, bIm), apply(s, build.VSUBPS, bRe, aRe)
			build.VFMADD231PS(cos, oddRe, re)
			build.VFMADD231PS(cos, oddIm, im)
			build.VFMADD231PS(sin, oddIm, re)
			build.VFNMADD231PS(sin, oddRe, im)
			build.VMULPS(re, re, re)
			build.VFMADD231PS(im, im, re)
			build.VMULPS(isa.Float32(0.25), re, re)
			build.VMOVUPS(re, isa.At(dst, 0))
			advance(row, dst)
			advance(8, pairs, turns)
		})
	})
}
