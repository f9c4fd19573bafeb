package isa

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Exp64 returns e^max(x, -700) for float64 lanes x <= 700, within 1e-8
// relative. It overwrites x.
func (s Set) Exp64(x reg.VecVirtual) reg.VecVirtual {
	// Adding this rounds to an integer k and leaves k+1023 in the low bits.
	const shifter = 1.5*(1<<52) + 1023
	build.VMAXPD(Float64(-700), x, x)
	scale, k := s.Load(Float64(shifter)), s.Vector()
	build.VFMADD231PD(Float64(math.Log2E), x, scale)
	build.VSUBPD(Float64(shifter), scale, k)
	build.VFNMADD231PD(Float64(math.Ln2), k, x)
	build.VPSLLQ(operand.Imm(52), scale, scale)
	series := s.Load(Float64(1.0 / 5040))
	for _, factorial := range []float64{720, 120, 24, 6, 2, 1, 1} {
		build.VFMADD213PD(Float64(1/factorial), x, series)
	}
	build.VMULPD(scale, series, series)
	return series
}

// Log64 returns ln x for positive normal float64 lanes, from that many terms of
// ln m = 2 atanh((m-1)/(m+1)): 5 give 1e-9 absolute, 10 give full precision.
// It overwrites x.
func (s Set) Log64(x reg.VecVirtual, terms int) reg.VecVirtual {
	// Write x = 2^e m with m in [√½, √2).
	low := math.Float64bits(math.Sqrt2 / 2)
	exponent := s.Vector()
	build.VPADDQ(Bits(math.Float64bits(1)-low), x, x)
	build.VPSRLQ(operand.Imm(52), x, exponent)
	build.VORPD(Float64(1<<52), exponent, exponent)
	build.VSUBPD(Float64(1<<52+1023), exponent, exponent)
	build.VANDPD(Bits(1<<52-1), x, x)
	build.VPADDQ(Bits(low), x, x)

	square := s.Vector()
	build.VADDPD(Float64(1), x, square)
	build.VSUBPD(Float64(1), x, x)
	build.VDIVPD(square, x, x)
	build.VMULPD(x, x, square)
	series := s.Load(Float64(2 / float64(2*terms-1)))
	for n := terms - 1; n > 0; n-- {
		build.VFMADD213PD(Float64(2/float64(2*n-1)), square, series)
	}
	build.VMULPD(x, series, series)
	build.VFMADD231PD(Float64(math.Ln2), exponent, series)
	return series
}
