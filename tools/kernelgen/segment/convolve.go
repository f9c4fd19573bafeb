package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/tutti-speech/tutti/tools/kernelgen/isa"
)

func exp(s isa.Set) {
	s.Function("exp", "func(values *float64, n int)")
	values := isa.Integer("values")
	isa.While(isa.Integer("n"), s.Bytes/8, func() {
		build.VMOVUPD(s.Exp64(s.Load(isa.At(values, 0))), isa.At(values, 0))
		build.ADDQ(operand.U32(s.Bytes), values)
	})
	s.Return()
}

// wall is far above any score, and its multiples by half-integers are exact.
const wall = 1 << 100

// convolve takes a vector of outputs at a time, in two sweeps over the inputs
// that any of them reaches: one stores the terms and finds their maximum, one
// adds their exponentials. A lane's terms outside its own lags are pushed below
// -wall/2 and vanish in the sum, so the width of a vector changes no bit.
func convolve(s isa.Set, withMoments bool) {
	name := "convolve"
	if withMoments {
		name += "Moments"
	}
	s.Function(name, "func(out, first, second, in, terms, lanes *float64, outputs, inputs, shift, least, most int, mean, curvature float64)")
	shift, offset := isa.Integer("shift"), build.GP64()
	build.XORQ(offset, offset)
	output := func(name string) operand.Mem { return indexed(isa.Integer(name), offset, 1) }
	isa.While(isa.Integer("outputs"), s.Bytes/8, func() {
		from, count := inputRange(s, shift)
		lag := isa.Copy(shift)
		build.SUBQ(from, lag)
		lags := broadcastInteger(s, lag)
		build.VADDPD(isa.At(isa.Integer("lanes"), 0), lags, lags)

		peak := storeTerms(s, lags, from, isa.Copy(count))
		total, first, second := s.Zero(), s.Zero(), s.Zero()
		terms := isa.Integer("terms")
		isa.While(count, 1, func() {
			term := s.Load(isa.At(terms, 0))
			build.VSUBPD(peak, term, term)
			weight := s.Exp64(term)
			build.VADDPD(weight, total, total)
			if withMoments {
				build.VMULPD(lags, weight, weight)
				build.VADDPD(weight, first, first)
				build.VFMADD231PD(lags, weight, second)
				build.VSUBPD(isa.Float64(1), lags, lags)
			}
			build.ADDQ(operand.U32(s.Bytes), terms)
		})
		if withMoments {
			build.VDIVPD(total, first, first)
			build.VMOVUPD(first, output("first"))
			build.VDIVPD(total, second, second)
			build.VMOVUPD(second, output("second"))
		}
		build.VADDPD(s.Log64(total, 5), peak, peak)
		build.VMOVUPD(peak, output("out"))
		build.ADDQ(operand.U32(s.Bytes), offset)
		build.ADDQ(operand.U32(s.Bytes/8), shift)
	})
	s.Return()
}

// inputRange returns the inputs k with least <= shift+lane-k <= most for some lane.
func inputRange(s isa.Set, shift reg.Register) (from, count reg.Register) {
	from, zero := isa.Copy(shift), build.GP64()
	build.XORQ(zero, zero)
	build.SUBQ(isa.Address("most"), from)
	build.CMOVQLT(zero, from)
	count = isa.Copy(shift)
	build.ADDQ(operand.U32(s.Bytes/8), count)
	build.SUBQ(isa.Address("least"), count)
	build.CMPQ(count, isa.Address("inputs"))
	build.CMOVQGT(isa.Address("inputs"), count)
	build.SUBQ(from, count)
	return from, count
}

func storeTerms(s isa.Set, firstLags reg.VecVirtual, from, count reg.Register) (peak reg.VecVirtual) {
	// above = (lag-least+½)·wall and below = (most+½-lag)·wall are both positive just for allowed lags.
	above, below := broadcastInteger(s, isa.Integer("least")), broadcastInteger(s, isa.Integer("most"))
	build.VSUBPD(above, firstLags, above)
	build.VSUBPD(firstLags, below, below)
	step := s.Load(isa.Float64(wall))
	for _, v := range []reg.VecVirtual{above, below} {
		build.VADDPD(isa.Float64(0.5), v, v)
		build.VMULPD(step, v, v)
	}
	mean, curvature := s.Broadcast64(isa.Address("mean")), s.Broadcast64(isa.Address("curvature"))
	lags, one := s.Load(firstLags), s.Load(isa.Float64(1))
	peak = s.Load(isa.Float64(-wall * wall))
	in, terms := isa.Integer("in"), isa.Integer("terms")
	build.LEAQ(indexed(in, from, 8), in)
	isa.While(count, 1, func() {
		z, term := s.Vector(), s.Broadcast64(isa.At(in, 0))
		build.VSUBPD(mean, lags, z)
		build.VMULPD(z, z, z)
		build.VFNMADD231PD(curvature, z, term)
		build.VMINPD(above, term, term)
		build.VMINPD(below, term, term)
		build.VMOVUPD(term, isa.At(terms, 0))
		build.VMAXPD(term, peak, peak)
		build.VSUBPD(one, lags, lags)
		build.VSUBPD(step, above, above)
		build.VADDPD(step, below, below)
		build.ADDQ(operand.U32(8), in)
		build.ADDQ(operand.U32(s.Bytes), terms)
	})
	return peak
}

func broadcastInteger(s isa.Set, value reg.Register) reg.VecVirtual {
	x := build.XMM()
	build.VXORPD(x, x, x)
	build.VCVTSI2SDQ(value, x, x)
	return s.Broadcast64(x)
}
