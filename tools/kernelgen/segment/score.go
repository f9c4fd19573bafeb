package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/tutti-speech/tutti/tools/kernelgen/isa"
)

// gaussian keeps three partial sums a frame to hide the latency of the fused
// multiply-add, and shares each broadcast among 32 frames while it can.
func gaussian(s isa.Set) {
	s.Function("gaussian", "func(scores, columns, terms *float32, frames, stride, size int)")
	scores, columns, frames := isa.Integer("scores"), isa.Integer("columns"), isa.Integer("frames")
	stride := floatBytes("stride")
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
						build.VFMSUB213PS(shift, scale, z)
						build.VFMADD231PS(z, z, sums[v][part])
					}
					build.ADDQ(stride, column)
				}
				build.ADDQ(operand.U32(24), terms)
			})
			for v, sum := range sums {
				build.VADDPS(sum[1], sum[0], sum[0])
				build.VADDPS(sum[2], sum[0], sum[0])
				score := s.Load(isa.At(scores, v*s.Bytes))
				build.VSUBPS(sum[0], score, score)
				build.VMOVUPS(score, isa.At(scores, v*s.Bytes))
			}
			build.ADDQ(operand.U32(4*block), scores)
			build.ADDQ(operand.U32(4*block), columns)
		})
	}
	s.Return()
}

func multiSpace(s isa.Set) {
	s.Function("multiSpace", "func(scores, columns, terms *float32, frames, stride int)")
	scores, values, terms := isa.Integer("scores"), isa.Integer("columns"), isa.Integer("terms")
	stride, flags := floatBytes("stride"), build.GP64()
	build.LEAQ(indexed(values, stride, 2), flags)
	build.ADDQ(stride, flags)
	var term [9]reg.VecVirtual
	for i := range term {
		term[i] = s.Broadcast32(isa.At(terms, 4*i))
	}
	isa.While(isa.Integer("frames"), s.Bytes/4, func() {
		score := s.Load(isa.At(scores, 0))
		for window := range 3 {
			at := func(base reg.Register) operand.Mem {
				if window == 0 {
					return isa.At(base, 0)
				}
				return indexed(base, stride, uint8(window))
			}
			scale, mean, bonus := term[3*window], term[3*window+1], term[3*window+2]
			z, voiced := s.Load(at(values)), s.Load(at(flags))
			build.VFNMADD231PS(mean, voiced, z)
			build.VMULPS(scale, z, z)
			build.VFNMADD231PS(z, z, score)
			build.VFMADD231PS(bonus, voiced, score)
		}
		build.VMOVUPS(score, isa.At(scores, 0))
		for _, pointer := range []reg.Register{scores, values, flags} {
			build.ADDQ(operand.U32(s.Bytes), pointer)
		}
	})
	s.Return()
}

func moments(s isa.Set) {
	s.Function("moments", "func(sums *float64, rows *float32, weights *float64, frames, width int)")
	sums, rows, left, rowBytes := isa.Integer("sums"), isa.Integer("rows"), isa.Integer("width"), floatBytes("width")
	squares := build.GP64()
	build.LEAQ(indexed(sums, rowBytes, 2), squares)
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
					build.VCVTPS2PD(isa.At(row, v*s.Bytes/2), x)
					build.VMULPD(weight, x, weighted)
					build.VADDPD(weighted, first[v], first[v])
					build.VFMADD231PD(weighted, x, second[v])
				}
				build.ADDQ(rowBytes, row)
				build.ADDQ(operand.U32(8), weights)
			})
			for v := range vectors {
				build.VMOVUPD(first[v], isa.At(sums, v*s.Bytes))
				build.VMOVUPD(second[v], isa.At(squares, v*s.Bytes))
			}
			build.ADDQ(operand.U32(vectors*s.Bytes), sums)
			build.ADDQ(operand.U32(vectors*s.Bytes), squares)
			build.ADDQ(operand.U32(vectors*s.Bytes/2), rows)
		})
	}
	s.Return()
}
