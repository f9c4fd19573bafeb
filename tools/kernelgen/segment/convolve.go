package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/tutti-speech/tutti/tools/kernelgen/isa"
)

func exp(s isa.Set) {
	s.Function("exp", "func(values *float64, n int)")
	values := isa.Integer("values")
	isa.While(isa.Integer("n"), s.Bytes/8, func() {
		VMOVUPD(s.Exp64(s.Load(isa.At(values, 0))), isa.At(values, 0))
		ADDQ(U32(s.Bytes), values)
	})
	s.Return()
}

// maskScale is far above any score, and its multiples by half-integers are exact.
const maskScale = 1 << 100

// convolve takes a vector of outputs at a time, in two sweeps over the inputs
// that any of them reaches: one stores the terms and finds their maximum, one
// adds their exponentials. A lane's terms outside its own lags are pushed below
// -maskScale/2 and vanish in the sum, so the width of a vector changes no bit.
func convolve(s isa.Set, withMoments bool) {
	name := "convolve"
	if withMoments {
		name += "Moments"
	}
	s.Function(name, "func(out, first, second, in, terms, lanes *float64, "+
		"outputs, inputs, shift, least, most int, mean, curvature float64)")
	shift := isa.Integer("shift")
	offset := isa.ZeroInteger()
	output := func(name string) Mem { return indexed(isa.Integer(name), offset, 1) }
	isa.While(isa.Integer("outputs"), s.Bytes/8, func() {
		from, count := inputRange(s, shift)
		lag := isa.Copy(shift)
		SUBQ(from, lag)
		lags := broadcastInteger(s, lag)
		VADDPD(isa.At(isa.Integer("lanes"), 0), lags, lags)

		peak := storeTerms(s, lags, from, isa.Copy(count))
		total, first, second := s.Zero(), s.Zero(), s.Zero()
		terms := isa.Integer("terms")
		isa.While(count, 1, func() {
			term := s.Load(isa.At(terms, 0))
			VSUBPD(peak, term, term)
			weight := s.Exp64(term)
			VADDPD(weight, total, total)
			if withMoments {
				VMULPD(lags, weight, weight)
				VADDPD(weight, first, first)
				VFMADD231PD(lags, weight, second)
				VSUBPD(isa.Float64(1), lags, lags)
			}
			ADDQ(U32(s.Bytes), terms)
		})
		if withMoments {
			VDIVPD(total, first, first)
			VMOVUPD(first, output("first"))
			VDIVPD(total, second, second)
			VMOVUPD(second, output("second"))
		}
		VADDPD(s.Log64(total, 5), peak, peak)
		VMOVUPD(peak, output("out"))
		ADDQ(U32(s.Bytes), offset)
		ADDQ(U32(s.Bytes/8), shift)
	})
	s.Return()
}

// inputRange returns the inputs k with least <= shift+lane-k <= most for some lane.
func inputRange(s isa.Set, shift reg.Register) (from, count reg.Register) {
	from = isa.Copy(shift)
	zero := isa.ZeroInteger()
	SUBQ(isa.Address("most"), from)
	CMOVQLT(zero, from)
	count = isa.Copy(shift)
	ADDQ(U32(s.Bytes/8), count)
	SUBQ(isa.Address("least"), count)
	CMPQ(count, isa.Address("inputs"))
	CMOVQGT(isa.Address("inputs"), count)
	SUBQ(from, count)
	return from, count
}

func storeTerms(s isa.Set, firstLags reg.VecVirtual, from, count reg.Register) (peak reg.VecVirtual) {
	// above = (lag-least+½)·maskScale and below = (most+½-lag)·maskScale are both positive just for allowed lags.
	above, below := broadcastInteger(s, isa.Integer("least")), broadcastInteger(s, isa.Integer("most"))
	VSUBPD(above, firstLags, above)
	VSUBPD(firstLags, below, below)
	step := s.Load(isa.Float64(maskScale))
	for _, v := range []reg.VecVirtual{above, below} {
		VADDPD(isa.Float64(0.5), v, v)
		VMULPD(step, v, v)
	}
	mean := s.Broadcast64(isa.Address("mean"))
	curvature := s.Broadcast64(isa.Address("curvature"))
	lags, one := s.Load(firstLags), s.Load(isa.Float64(1))
	peak = s.Load(isa.Float64(-maskScale * maskScale))
	in, terms := isa.Integer("in"), isa.Integer("terms")
	LEAQ(indexed(in, from, 8), in)
	isa.While(count, 1, func() {
		z, term := s.Vector(), s.Broadcast64(isa.At(in, 0))
		VSUBPD(mean, lags, z)
		VMULPD(z, z, z)
		VFNMADD231PD(curvature, z, term)
		VMINPD(above, term, term)
		VMINPD(below, term, term)
		VMOVUPD(term, isa.At(terms, 0))
		VMAXPD(term, peak, peak)
		VSUBPD(one, lags, lags)
		VSUBPD(step, above, above)
		VADDPD(step, below, below)
		ADDQ(U32(8), in)
		ADDQ(U32(s.Bytes), terms)
	})
	return peak
}

func broadcastInteger(s isa.Set, value reg.Register) reg.VecVirtual {
	x := XMM()
	VXORPD(x, x, x)
	VCVTSI2SDQ(value, x, x)
	return s.Broadcast64(x)
}
