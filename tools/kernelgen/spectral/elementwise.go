package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"github.com/tutti-speech/tutti/tools/kernelgen/isa"
)

func gather(s isa.Set) {
	rowKernel(s, "gather", "dst [][16]float32, src []float32, offsets []int32, weights []float32", func(rows rows) {
		dst := rows("dst")
		src := rows("src")
		offsets := isa.Base("offsets")
		weights := isa.Base("weights")
		isa.While(isa.Length("dst"), 1, func() {
			v := s.Broadcast32(isa.At(weights, 0))
			VMULPS(indexed(src, isa.At(offsets, 0), 4), v, v)
			VMOVUPS(v, isa.At(dst, 0))
			advance(row, dst)
			advance(4, offsets, weights)
		})
	})
}

// log2 writes x = 2^e m with m in [√½, √2), and sums ln m = 2 atanh((m-1)/(m+1)).
func log2(s isa.Set) {
	rowKernel(s, "log2", "x [][16]float32, floor *[16]float32", func(rows rows) {
		x, floor := rows("x"), s.Load(isa.At(rows("floor"), 0))
		low := math.Float32bits(math.Sqrt2 / 2)
		isa.While(isa.Length("x"), 1, func() {
			m, exponent := apply(s, VADDPS, floor, isa.At(x, 0)), s.Vector()
			VPSUBD(isa.Bits32(low), m, m)
			VPSRAD(Imm(23), m, exponent)
			VCVTDQ2PS(exponent, exponent)
			VANDPS(isa.Bits32(1<<23-1), m, m)
			VPADDD(isa.Bits32(low), m, m)
			z := apply(s, VDIVPS, apply(s, VSUBPS, m, isa.Float32(1)), apply(s, VADDPS, m, isa.Float32(1)))
			square := apply(s, VMULPS, z, z)
			series := s.Load(isa.Float32(2 * math.Log2E / 7))
			for _, n := range []float32{5, 3, 1} {
				VFMADD213PS(isa.Float32(2*math.Log2E/n), square, series)
			}
			VFMADD231PS(z, series, exponent)
			VMOVUPS(exponent, isa.At(x, 0))
			advance(row, x)
		})
	})
}

func exp2Sum(s isa.Set) {
	rowKernel(s, "exp2Sum", "x, y [][16]float32, limit float32", func(rows rows) {
		x, y := rows("x"), rows("y")
		high := s.Broadcast32(isa.Address("limit"))
		low := apply(s, VSUBPS, s.Zero(), high)
		// Adding this rounds to an integer, and leaves that in the low bits.
		shifter := s.Load(isa.Float32(1.5 * (1 << 23)))
		var terms []Op
		for n, term := 1, 1.0; n <= 6; n++ {
			terms = append(terms, s.Load(isa.Float32(float32(term))))
			term *= math.Ln2 / float64(n)
		}
		isa.While(isa.Length("x"), 1, func() {
			v := s.Load(isa.At(x, 0))
			VADDPS(isa.At(y, 0), v, v)
			VMAXPS(low, v, v)
			VMINPS(high, v, v)
			whole := apply(s, VADDPS, v, shifter)
			VSUBPS(apply(s, VSUBPS, whole, shifter), v, v)
			series := s.Load(terms[5])
			for n := 4; n >= 0; n-- {
				VFMADD213PS(terms[n], v, series)
			}
			VPSLLD(Imm(23), whole, whole)
			VPADDD(whole, series, series)
			VMOVUPS(series, isa.At(x, 0))
			advance(row, x, y)
		})
	})
}

func addScaled(s isa.Set) {
	rowKernel(s, "addScaled", "x, y [][16]float32, scale *[16]float32", func(rows rows) {
		x := rows("x")
		y := rows("y")
		scale := s.Load(isa.At(rows("scale"), 0))
		isa.While(isa.Length("x"), 1, func() {
			v := s.Load(isa.At(x, 0))
			VFMADD231PS(isa.At(y, 0), scale, v)
			VMOVUPS(v, isa.At(x, 0))
			advance(row, x, y)
		})
	})
}

// dot keeps 32 partial sums, and folds them in halves.
func dot(s isa.Set) {
	s.Function("dot", "func(x, y []float32) float32")
	x, y, sums := isa.Base("x"), isa.Base("y"), s.Zeros(2*row/s.Bytes)
	isa.While(isa.Length("x"), 32, func() {
		for i, sum := range sums {
			VFMADD231PS(isa.At(y, i*s.Bytes), s.Load(isa.At(x, i*s.Bytes)), sum)
		}
		advance(2*row, x, y)
	})
	for half := len(sums) / 2; half > 0; half /= 2 {
		for i := range half {
			VADDPS(sums[half+i], sums[i], sums[i])
		}
	}
	sum, upper := sums[0], s.Vector()
	if s.Bytes == row {
		VEXTRACTF32X8(Imm(1), sum, upper.AsY())
		VADDPS(upper.AsY(), sum.AsY(), sum.AsY())
	}
	VEXTRACTF128(Imm(1), sum.AsY(), upper.AsX())
	VADDPS(upper.AsX(), sum.AsX(), sum.AsX())
	VHADDPS(sum.AsX(), sum.AsX(), sum.AsX())
	VHADDPS(sum.AsX(), sum.AsX(), sum.AsX())
	result, _ := ReturnIndex(0).Resolve()
	VMOVSS(sum.AsX(), result.Addr)
	s.Return()
}
