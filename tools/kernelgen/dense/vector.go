package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/tutti-speech/tutti/tools/kernelgen/isa"
)

// update ends a function that replaces each vector of the slice x with f of it.
// The addresses in others move along with x.
func update(s isa.Set, f func(w window, x reg.VecVirtual) reg.VecVirtual, others ...reg.Register) {
	x, count, done := isa.Base("x"), isa.Length("x"), newLabel()
	step := func(w window) { w.store(f(w, w.load(isa.At(x, 0))), isa.At(x, 0)) }
	isa.While(count, lanes(s), func() {
		step(window{Set: s})
		isa.Advance(s.Bytes, append(others, x)...)
	})
	jumpIfAtMost(count, 0, done)
	step(first(s, count, 0))
	Label(done)
	s.Return()
}

func axpy(s isa.Set) {
	s.Function("axpy", "func(x []float64, alpha float64, term []float64)")
	alpha, term := s.Broadcast64(isa.Address("alpha")), isa.Base("term")
	update(s, func(w window, x reg.VecVirtual) reg.VecVirtual {
		VFMADD231PD(w.load(isa.At(term, 0)), alpha, x)
		return x
	}, term)
}

func scale(s isa.Set) {
	s.Function("scale", "func(x []float64, alpha float64)")
	alpha := s.Broadcast64(isa.Address("alpha"))
	update(s, func(_ window, x reg.VecVirtual) reg.VecVirtual {
		VMULPD(alpha, x, x)
		return x
	})
}

// exp computes 2^(k-1) · 2e^r, where x = k ln 2 + r. At the lower clamp the
// first factor has the bits of zero, and at the upper the product overflows.
func exp(s isa.Set) {
	const (
		shifter = 1.5*(1<<52) + 1022 // adding it rounds to k, and leaves k+1022 in the low bits
		ln2High = 0x1.62e42feep-1
		degree  = 12
	)
	s.Function("exp", "func(x []float64)")
	lowest, highest := s.Load(isa.Float64(-1022*math.Ln2)), s.Load(isa.Float64(710))
	update(s, func(_ window, x reg.VecVirtual) reg.VecVirtual {
		// With the operands in this order a NaN stays.
		VMAXPD(x, lowest, x)
		VMINPD(x, highest, x)
		power, k := s.Load(isa.Float64(shifter)), s.Vector()
		VFMADD231PD(isa.Float64(math.Log2E), x, power)
		VSUBPD(isa.Float64(shifter), power, k)
		VPSLLQ(Imm(52), power, power)
		VFNMADD231PD(isa.Float64(ln2High), k, x)
		VFNMADD231PD(isa.Float64(math.Ln2-ln2High), k, x)
		series := s.Load(isa.Float64(2 / factorial(degree)))
		for n := degree - 1; n >= 0; n-- {
			VFMADD213PD(isa.Float64(2/factorial(n)), x, series)
		}
		VMULPD(power, series, series)
		return series
	})
}

func factorial(n int) float64 {
	if n == 0 {
		return 1
	}
	return float64(n) * factorial(n-1)
}

// dot keeps 32 sums, folds them in halves to 4, goes on with those, folds them
// to one, and adds the last products to that.
func dot(s isa.Set) {
	s.Function("dot", "func(x, y []float64) float64")
	x, y, count := isa.Base("x"), isa.Base("y"), isa.Length("x")
	accumulate := func(s isa.Set, sums ...reg.VecVirtual) {
		isa.While(count, len(sums)*lanes(s), func() {
			for i, sum := range sums {
				VFMADD231PD(isa.At(y, i*s.Bytes), s.Load(isa.At(x, i*s.Bytes)), sum)
			}
			isa.Advance(len(sums)*s.Bytes, x, y)
		})
	}
	sums := s.Zeros(32 / lanes(s))
	accumulate(s, sums...)
	for half := len(sums) / 2; half > 0; half /= 2 {
		for i := range half {
			VADDPD(sums[half+i], sums[i], sums[i])
		}
	}
	four := sums[0]
	if s.Bytes == 64 {
		four = YMM()
		VEXTRACTF64X4(Imm(1), sums[0], four)
		VADDPD(four, sums[0].AsY(), four)
	}
	accumulate(isa.Set{Bytes: 32}, four)
	total := XMM()
	VEXTRACTF128(Imm(1), four, total)
	VADDPD(total, four.AsX(), total)
	VHADDPD(total, total, total)
	isa.While(count, 1, func() {
		v := XMM()
		VMOVSD(isa.At(x, 0), v)
		VFMADD231SD(isa.At(y, 0), v, total)
		isa.Advance(8, x, y)
	})
	VZEROUPPER()
	Store(total, ReturnIndex(0))
	RET()
}
