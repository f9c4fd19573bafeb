package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/tutti-speech/tutti/tools/kernelgen/isa"
)

// gaussian keeps three partial sums a frame to hide the latency of the fused
// multiply-add, and shares each broadcast among 32 frames while it can.
func gaussian(s isa.Set) {
	s.Function("gaussian", "func(scores, columns, terms *float32, frames, stride, size int)")
	scores := isa.Integer("scores")
	columns := isa.Integer("columns")
	frames := isa.Integer("frames")
	stride := isa.ByteCount("stride", 4)
	for _, block := range []int{32, 16} {
		isa.While(frames, block, func() {
			sums := make([][3]reg.VecVirtual, 4*block/s.Bytes)
			for v := range sums {
				sums[v] = [3]reg.VecVirtual{s.Zero(), s.Zero(), s.Zero()}
			}
			column, terms := isa.Copy(columns), isa.Integer("terms")
			isa.While(isa.Integer("size"), 3, func() {
				for part := range 3 {
					scale, shift := s.Broadcast32(isa.At(terms, 8*part)), s.Broadcast32(isa.At(terms, 8*part+4))
					for v := range sums {
						z := s.Load(isa.At(column, v*s.Bytes))
						VFMSUB213PS(shift, scale, z)
						VFMADD231PS(z, z, sums[v][part])
					}
					ADDQ(stride, column)
				}
				ADDQ(U32(24), terms)
			})
			for v, sum := range sums {
				VADDPS(sum[1], sum[0], sum[0])
				VADDPS(sum[2], sum[0], sum[0])
				score := s.Load(isa.At(scores, v*s.Bytes))
				VSUBPS(sum[0], score, score)
				VMOVUPS(score, isa.At(scores, v*s.Bytes))
			}
			isa.Advance(4*block, scores, columns)
		})
	}
	s.Return()
}

func multiSpace(s isa.Set) {
	s.Function("multiSpace", "func(scores, columns, terms *float32, frames, stride int)")
	scores := isa.Integer("scores")
	values := isa.Integer("columns")
	terms := isa.Integer("terms")
	stride, flags := isa.ByteCount("stride", 4), GP64()
	LEAQ(indexed(values, stride, 2), flags)
	ADDQ(stride, flags)
	var term [9]reg.VecVirtual
	for i := range term {
		term[i] = s.Broadcast32(isa.At(terms, 4*i))
	}
	isa.While(isa.Integer("frames"), s.Bytes/4, func() {
		score := s.Load(isa.At(scores, 0))
		for window := range 3 {
			scale, mean, bonus := term[3*window], term[3*window+1], term[3*window+2]
			z := s.Load(atRow(values, stride, window))
			voiced := s.Load(atRow(flags, stride, window))
			VFNMADD231PS(mean, voiced, z)
			VMULPS(scale, z, z)
			VFNMADD231PS(z, z, score)
			VFMADD231PS(bonus, voiced, score)
		}
		VMOVUPS(score, isa.At(scores, 0))
		isa.Advance(s.Bytes, scores, values, flags)
	})
	s.Return()
}

func moments(s isa.Set) {
	s.Function("moments", "func(sums *float64, rows *float32, weights *float64, frames, width int)")
	sums := isa.Integer("sums")
	rows := isa.Integer("rows")
	left := isa.Integer("width")
	rowBytes := isa.ByteCount("width", 4)
	squares := GP64()
	LEAQ(indexed(sums, rowBytes, 2), squares)
	for _, vectors := range []int{5, 1} {
		isa.While(left, vectors*s.Bytes/8, func() {
			first, second := make([]reg.VecVirtual, vectors), make([]reg.VecVirtual, vectors)
			for v := range vectors {
				first[v], second[v] = s.Load(isa.At(sums, v*s.Bytes)), s.Load(isa.At(squares, v*s.Bytes))
			}
			row, weights := isa.Copy(rows), isa.Integer("weights")
			isa.While(isa.Integer("frames"), 1, func() {
				weight := s.Broadcast64(isa.At(weights, 0))
				for v := range vectors {
					x, weighted := s.Vector(), s.Vector()
					VCVTPS2PD(isa.At(row, v*s.Bytes/2), x)
					VMULPD(weight, x, weighted)
					VADDPD(weighted, first[v], first[v])
					VFMADD231PD(weighted, x, second[v])
				}
				ADDQ(rowBytes, row)
				ADDQ(U32(8), weights)
			})
			for v := range vectors {
				VMOVUPD(first[v], isa.At(sums, v*s.Bytes))
				VMOVUPD(second[v], isa.At(squares, v*s.Bytes))
			}
			isa.Advance(vectors*s.Bytes, sums, squares)
			ADDQ(U32(vectors*s.Bytes/2), rows)
		})
	}
	s.Return()
}
