package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/tutti-speech/tutti/tools/kernelgen/isa"
)

const tileRows = 6

// tile keeps its sums in three quarters of the registers: six rows of two
// vectors with AVX2, and of four with AVX-512. Each sum is one chain of FMAs
// along k, so the width does not reach the result.
func tile(s isa.Set) {
	s.Function("tile", "func(c, a, b []float64, rows, cols, depth, cStride, aStride, aStep, bStride int, alpha float64)")
	widest := s.Bytes / 16
	cols := isa.Integer("cols")
	offset := isa.ZeroInteger()
	isa.While(cols, widest*lanes(s), func() {
		tileColumns(window{Set: s}, widest, offset)
		isa.Advance(widest*s.Bytes, offset)
	})
	done := newLabel()
	for vectors := widest; vectors > 0; vectors-- {
		narrower, whole := newLabel(), (vectors-1)*lanes(s)
		jumpIfAtMost(cols, whole, narrower)
		tileColumns(first(s, cols, whole), vectors, offset)
		JMP(LabelRef(done))
		Label(narrower)
	}
	Label(done)
	s.Return()
}

// tileColumns computes that many vectors of columns, from offset bytes into a row.
func tileColumns(last window, vectors int, offset reg.Register) {
	s := last.Set
	windows := make([]window, vectors)
	for j := range windows {
		windows[j].Set = s
	}
	windows[vectors-1] = last

	var sums [tileRows][]reg.VecVirtual
	for i := range sums {
		sums[i] = s.Zeros(vectors)
	}
	a := rowsOfA()
	b := isa.Base("b")
	k := GP64()
	aStep, bStride := isa.ByteCount("aStep", 8), isa.ByteCount("bStride", 8)
	ADDQ(offset, b)
	XORQ(k, k)
	isa.While(isa.Integer("depth"), 1, func() {
		var row []reg.VecVirtual
		for j, w := range windows {
			row = append(row, w.load(isa.At(b, j*s.Bytes)))
		}
		for i := range sums {
			weight := s.Broadcast64(Mem{Base: a[i], Index: k, Scale: 1})
			for j, sum := range sums[i] {
				VFMADD231PD(row[j], weight, sum)
			}
		}
		ADDQ(aStep, k)
		ADDQ(bStride, b)
	})

	c := isa.Base("c")
	cStride := isa.ByteCount("cStride", 8)
	rows := isa.Integer("rows")
	alpha, stored := s.Broadcast64(isa.Address("alpha")), newLabel()
	ADDQ(offset, c)
	// All loads come first: a load that overlaps a masked store waits for it.
	from := isa.Copy(c)
	loaded := newLabel()
	for i := range sums {
		jumpIfAtMost(rows, i, loaded)
		for j, w := range windows {
			VFMADD213PD(w.load(isa.At(from, j*s.Bytes)), alpha, sums[i][j])
		}
		ADDQ(cStride, from)
	}
	Label(loaded)
	for i := range sums {
		jumpIfAtMost(rows, i, stored)
		for j, w := range windows {
			w.store(sums[i][j], isa.At(c, j*s.Bytes))
		}
		ADDQ(cStride, c)
	}
	Label(stored)
}

// rowsOfA returns where each row starts. A short tile repeats its last row,
// and drops the sums.
func rowsOfA() (a [tileRows]reg.Register) {
	rows, aStride := isa.Integer("rows"), isa.ByteCount("aStride", 8)
	a[0] = isa.Base("a")
	for i := 1; i < tileRows; i++ {
		a[i] = isa.Copy(a[i-1])
		ADDQ(aStride, a[i])
		CMPQ(rows, U32(i))
		CMOVQLE(a[i-1], a[i])
	}
	return a
}

// transpose moves blocks of four by four, and its AVX2 form serves both sets.
func transpose(s isa.Set) {
	if s.Bytes != 32 {
		return
	}
	s.Function("transpose", "func(dst, src []float64, cols, dstStride, srcStride int)")
	dst := isa.Base("dst")
	dstStride := isa.ByteCount("dstStride", 8)
	srcStride := isa.ByteCount("srcStride", 8)
	src := []reg.Register{isa.Base("src")}
	for i := range 3 {
		src = append(src, isa.Copy(src[i]))
		ADDQ(srcStride, src[i+1])
	}
	isa.While(isa.Integer("cols"), 4, func() {
		for half := range 2 {
			even, odd := YMM(), YMM()
			for i, pairs := range []reg.VecVirtual{even, odd} {
				VMOVUPD(isa.At(src[i], 16*half), pairs.AsX())
				VINSERTF128(Imm(1), isa.At(src[i+2], 16*half), pairs, pairs)
			}
			for _, unpack := range []func(...Op){VUNPCKLPD, VUNPCKHPD} {
				column := YMM()
				unpack(odd, even, column)
				VMOVUPD(column, isa.At(dst, 0))
				ADDQ(dstStride, dst)
			}
		}
		isa.Advance(32, src...)
	})
	s.Return()
}
