package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/tutti-speech/tutti/tools/kernelgen/isa"
)

// product works through four vectors of columns at a time, so that their part
// of b stays in the first cache while every row of a meets it.
func product(s isa.Set, size int) {
	name, element, broadcast, multiplyAdd := "addProduct32", "float32", s.Broadcast32, build.VFMADD231PS
	if size == 8 {
		name, element, broadcast, multiplyAdd = "addProduct64", "float64", s.Broadcast64, build.VFMADD231PD
	}
	s.Function(name, "func(c, a, b *"+element+", rows, inner, columns, cBytes, aRowBytes, aInnerBytes, bBytes int)")
	const vectors = 4
	cBlock, bBlock := isa.Integer("c"), isa.Integer("b")
	aRowBytes, cBytes := isa.Integer("aRowBytes"), isa.Integer("cBytes")
	row := func(base, stride reg.Register, r, offset int) operand.Mem {
		if r == 0 {
			return isa.At(base, offset)
		}
		return indexed(base, stride, uint8(r)).Offset(offset)
	}
	isa.While(isa.Integer("columns"), vectors*s.Bytes/size, func() {
		c, aRow, left := isa.Copy(cBlock), isa.Integer("a"), isa.Integer("rows")
		for _, rows := range []int{2, 1} {
			isa.While(left, rows, func() {
				sums := make([]reg.VecVirtual, rows*vectors)
				for i := range sums {
					sums[i] = s.Load(row(c, cBytes, i/vectors, i%vectors*s.Bytes))
				}
				a, b := isa.Copy(aRow), isa.Copy(bBlock)
				isa.While(isa.Integer("inner"), 1, func() {
					factors := make([]reg.VecVirtual, rows)
					for r := range factors {
						factors[r] = broadcast(row(a, aRowBytes, r, 0))
					}
					for v := range vectors {
						x := s.Load(isa.At(b, v*s.Bytes))
						for r, factor := range factors {
							multiplyAdd(x, factor, sums[r*vectors+v])
						}
					}
					build.ADDQ(isa.Address("aInnerBytes"), a)
					build.ADDQ(isa.Address("bBytes"), b)
				})
				for i, sum := range sums {
					build.VMOVUPD(sum, row(c, cBytes, i/vectors, i%vectors*s.Bytes))
				}
				build.LEAQ(indexed(c, cBytes, uint8(rows)), c)
				build.LEAQ(indexed(aRow, aRowBytes, uint8(rows)), aRow)
			})
		}
		build.ADDQ(operand.U32(vectors*s.Bytes), cBlock)
		build.ADDQ(operand.U32(vectors*s.Bytes), bBlock)
	})
	s.Return()
}
