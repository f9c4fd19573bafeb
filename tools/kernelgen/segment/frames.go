package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/tutti-speech/tutti/tools/kernelgen/isa"
)

// floatBytes loads an argument that counts float32 values, as bytes.
func floatBytes(name string) reg.Register {
	r := isa.Integer(name)
	build.SHLQ(operand.Imm(2), r)
	return r
}

func indexed(base, index reg.Register, scale uint8) operand.Mem {
	return operand.Mem{Base: base, Index: index, Scale: scale}
}

// deltas writes whole vectors left to right, so what one spills past its
// window the next overwrites.
func deltas(s isa.Set) {
	s.Function("deltas", "func(rows, static, tail *float32, frames, dim, width int)")
	row, previous, frames := isa.Integer("rows"), isa.Integer("static"), isa.Integer("frames")
	dim, width := floatBytes("dim"), floatBytes("width")
	tail := build.YMM()
	build.VMOVUPS(isa.At(isa.Integer("tail"), 0), tail)
	half := s.Load(isa.Float32(0.5))
	windows := []func(at reg.Register) reg.VecVirtual{
		func(at reg.Register) reg.VecVirtual { return s.Load(indexed(at, dim, 1)) },
		func(at reg.Register) reg.VecVirtual {
			v := s.Load(indexed(at, dim, 2))
			build.VSUBPS(isa.At(at, 0), v, v)
			build.VMULPS(half, v, v)
			return v
		},
		func(at reg.Register) reg.VecVirtual {
			v, centre := s.Load(indexed(at, dim, 2)), s.Load(indexed(at, dim, 1))
			build.VADDPS(isa.At(at, 0), v, v)
			build.VADDPS(centre, centre, centre)
			build.VSUBPS(centre, v, v)
			return v
		},
	}
	isa.While(frames, 1, func() {
		start := isa.Copy(row)
		for _, window := range windows {
			from, to, left := isa.Copy(previous), isa.Copy(start), isa.Copy(dim)
			build.ADDQ(operand.U32(s.Bytes-1), left)
			isa.While(left, s.Bytes, func() {
				build.VMOVUPS(window(from), isa.At(to, 0))
				build.ADDQ(operand.U32(s.Bytes), from)
				build.ADDQ(operand.U32(s.Bytes), to)
			})
			build.ADDQ(dim, start)
		}
		build.VMOVUPS(tail, isa.At(start, 0))
		build.ADDQ(dim, previous)
		build.ADDQ(width, row)
	})
	s.Return()
}

// transpose moves blocks of eight frames by four values. It is bound by
// stores, so 256-bit registers serve both instruction sets.
func transpose(s isa.Set) {
	if s.Bytes > 32 {
		return
	}
	s.Function("transpose", "func(columns, rows *float32, frames, width, stride int)")
	columns, rows, frames := isa.Integer("columns"), isa.Integer("rows"), isa.Integer("frames")
	width, stride := floatBytes("width"), floatBytes("stride")
	isa.While(frames, 8, func() {
		from, to, left := isa.Copy(rows), isa.Copy(columns), isa.Copy(width)
		isa.While(left, 16, func() {
			var in, pair [4]reg.VecVirtual
			at := isa.Copy(from)
			for i := range in {
				in[i], pair[i] = build.YMM(), build.YMM()
				build.VMOVUPS(isa.At(at, 0), in[i].AsX())
				build.VINSERTF128(operand.Imm(1), indexed(at, width, 4), in[i], in[i])
				build.ADDQ(width, at)
			}
			build.VUNPCKLPS(in[1], in[0], pair[0])
			build.VUNPCKLPS(in[3], in[2], pair[1])
			build.VUNPCKHPS(in[1], in[0], pair[2])
			build.VUNPCKHPS(in[3], in[2], pair[3])
			for i := range in {
				build.VSHUFPS(operand.Imm([]uint64{0x44, 0xee}[i%2]), pair[i|1], pair[i&^1], in[i])
				build.VMOVUPS(in[i], isa.At(to, 0))
				build.ADDQ(stride, to)
			}
			build.ADDQ(operand.U32(16), from)
		})
		build.LEAQ(indexed(rows, width, 8), rows)
		build.ADDQ(operand.U32(32), columns)
	})
	s.Return()
}
