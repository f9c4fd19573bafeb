package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/tutti-speech/tutti/tools/kernelgen/isa"
)

func indexed(base, index reg.Register, scale uint8) Mem {
	return Mem{Base: base, Index: index, Scale: scale}
}

// atRow addresses row r, which is 0, 1 or 2, of rows that lie stride apart.
func atRow(base, stride reg.Register, r int) Mem {
	if r == 0 {
		return isa.At(base, 0)
	}
	return indexed(base, stride, uint8(r))
}

// deltas writes whole vectors left to right, so what one spills past its
// window the next overwrites.
func deltas(s isa.Set) {
	s.Function("deltas", "func(rows, static, tail *float32, frames, dim, width int)")
	row := isa.Integer("rows")
	previous := isa.Integer("static")
	frames := isa.Integer("frames")
	dim, width := isa.ByteCount("dim", 4), isa.ByteCount("width", 4)
	tail := YMM()
	VMOVUPS(isa.At(isa.Integer("tail"), 0), tail)
	half := s.Load(isa.Float32(0.5))
	windows := []func(at reg.Register) reg.VecVirtual{
		func(at reg.Register) reg.VecVirtual { return s.Load(indexed(at, dim, 1)) },
		func(at reg.Register) reg.VecVirtual {
			v := s.Load(indexed(at, dim, 2))
			VSUBPS(isa.At(at, 0), v, v)
			VMULPS(half, v, v)
			return v
		},
		func(at reg.Register) reg.VecVirtual {
			v, centre := s.Load(indexed(at, dim, 2)), s.Load(indexed(at, dim, 1))
			VADDPS(isa.At(at, 0), v, v)
			VADDPS(centre, centre, centre)
			VSUBPS(centre, v, v)
			return v
		},
	}
	isa.While(frames, 1, func() {
		start := isa.Copy(row)
		for _, window := range windows {
			from := isa.Copy(previous)
			to := isa.Copy(start)
			left := isa.Copy(dim)
			ADDQ(U32(s.Bytes-1), left)
			isa.While(left, s.Bytes, func() {
				VMOVUPS(window(from), isa.At(to, 0))
				isa.Advance(s.Bytes, from, to)
			})
			ADDQ(dim, start)
		}
		VMOVUPS(tail, isa.At(start, 0))
		ADDQ(dim, previous)
		ADDQ(width, row)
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
	columns := isa.Integer("columns")
	rows := isa.Integer("rows")
	frames := isa.Integer("frames")
	width, stride := isa.ByteCount("width", 4), isa.ByteCount("stride", 4)
	isa.While(frames, 8, func() {
		from := isa.Copy(rows)
		to := isa.Copy(columns)
		left := isa.Copy(width)
		isa.While(left, 16, func() {
			var in, pair [4]reg.VecVirtual
			at := isa.Copy(from)
			for i := range in {
				in[i], pair[i] = YMM(), YMM()
				VMOVUPS(isa.At(at, 0), in[i].AsX())
				VINSERTF128(Imm(1), indexed(at, width, 4), in[i], in[i])
				ADDQ(width, at)
			}
			VUNPCKLPS(in[1], in[0], pair[0])
			VUNPCKLPS(in[3], in[2], pair[1])
			VUNPCKHPS(in[1], in[0], pair[2])
			VUNPCKHPS(in[3], in[2], pair[3])
			for i := range in {
				VSHUFPS(Imm([]uint64{0x44, 0xee}[i%2]), pair[i|1], pair[i&^1], in[i])
				VMOVUPS(in[i], isa.At(to, 0))
				ADDQ(stride, to)
			}
			ADDQ(U32(16), from)
		})
		LEAQ(indexed(rows, width, 8), rows)
		ADDQ(U32(32), columns)
	})
	s.Return()
}
