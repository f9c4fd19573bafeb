package main

import (
	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"

	"github.com/tutti-speech/tutti/tools/kernelgen/isa"
)

// product works through four vectors of columns at a time, so that their part
// of b stays in the L1 cache while it is multiplied by every row of a.
func product(s isa.Set, size int) {
	name, element := "addProduct32", "float32"
	broadcast, multiplyAdd := s.Broadcast32, VFMADD231PS
	if size == 8 {
		name, element = "addProduct64", "float64"
		broadcast, multiplyAdd = s.Broadcast64, VFMADD231PD
	}
	s.Function(name, "func(c, a, b *"+element+", rows, inner, columns, cBytes, aRowBytes, aInnerBytes, bBytes int)")
	const vectors = 4
	cBlock, bBlock := isa.Integer("c"), isa.Integer("b")
	aRowBytes, cBytes := isa.Integer("aRowBytes"), isa.Integer("cBytes")
	isa.While(isa.Integer("columns"), vectors*s.Bytes/size, func() {
		c := isa.Copy(cBlock)
		aRow := isa.Integer("a")
		left := isa.Integer("rows")
		for _, rows := range []int{2, 1} {
			isa.While(left, rows, func() {
				sums := make([]reg.VecVirtual, rows*vectors)
				for i := range sums {
					sums[i] = s.Load(atRow(c, cBytes, i/vectors).Offset(i % vectors * s.Bytes))
				}
				a, b := isa.Copy(aRow), isa.Copy(bBlock)
				isa.While(isa.Integer("inner"), 1, func() {
					factors := make([]reg.VecVirtual, rows)
					for r := range factors {
						factors[r] = broadcast(atRow(a, aRowBytes, r))
					}
					for v := range vectors {
						x := s.Load(isa.At(b, v*s.Bytes))
						for r, factor := range factors {
							multiplyAdd(x, factor, sums[r*vectors+v])
						}
					}
					ADDQ(isa.Address("aInnerBytes"), a)
					ADDQ(isa.Address("bBytes"), b)
				})
				for i, sum := range sums {
					VMOVUPD(sum, atRow(c, cBytes, i/vectors).Offset(i%vectors*s.Bytes))
				}
				LEAQ(indexed(c, cBytes, uint8(rows)), c)
				LEAQ(indexed(aRow, aRowBytes, uint8(rows)), aRow)
			})
		}
		isa.Advance(vectors*s.Bytes, cBlock, bBlock)
	})
	s.Return()
}
