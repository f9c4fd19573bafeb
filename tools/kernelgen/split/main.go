// Command split generates the kernels of internal/kernel/split, whose portable
// versions say what each one computes.
package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/tutti-speech/tutti/tools/kernelgen/isa"
)

// These match internal/kernel/split.
const (
	unitBytes   = 16 * 8
	termType    = "struct{Classes uint64; First, Carry int64}"
	termBytes   = 24
	columnBytes = 64 * 8
	countOffset = 2 * 8
	tiny        = 0x1p-100
)

const logTerms = 6 // 2e-11 absolute

func main() {
	ConstraintExpr("amd64")
	isa.Generate(round, scatter, sum, subtract, products, logs, narrow)
}

type vector = reg.VecVirtual

var labels int

func newLabel() string {
	labels++
	return fmt.Sprint("l", labels)
}

// eachStrip cuts rows of stride bytes into strips that fit the registers. It
// emits body for each size of strip, and moves the bases on after it.
func eachStrip(s isa.Set, stride reg.Register, bases []reg.Register, body func(vectors int)) {
	left := isa.Copy(stride)
	registers := map[int]int{32: 8, 64: 20}[s.Bytes]
	for _, bytes := range []int{registers * s.Bytes, unitBytes} {
		isa.While(left, bytes, func() {
			body(bytes / s.Bytes)
			isa.Advance(bytes, bases...)
		})
	}
}

// eachTerm emits body for each element of the argument terms.
func eachTerm(body func(term reg.Register)) {
	term := isa.Base("terms")
	isa.While(isa.Length("terms"), 1, func() {
		body(term)
		ADDQ(U32(termBytes), term)
	})
}

// eachClass emits body for the byte offset of each row that term selects.
func eachClass(term, stride reg.Register, body func(offset reg.Register)) {
	top, done := newLabel(), newLabel()
	classes, offset, rest := GP64(), GP64(), GP64()
	MOVQ(isa.At(term, 0), classes)
	TESTQ(classes, classes)
	JZ(LabelRef(done))
	Label(top)
	TZCNTQ(classes, offset)
	ADDQ(isa.At(term, 8), offset)
	IMULQ(stride, offset)
	body(offset)
	LEAQ(isa.At(classes, -1), rest)
	ANDQ(rest, classes)
	JNZ(LabelRef(top))
	Label(done)
}

func round(s isa.Set) {
	s.Function("round", "func(sums, squares []float64, means, variances []float32, "+
		"offsets, scales []float64, n, shifter float64)")
	n, shifter := s.Broadcast64(isa.Address("n")), s.Broadcast64(isa.Address("shifter"))
	index, last := GP64(), isa.Length("means")
	at := func(name string, size uint8) Mem { return Mem{Base: isa.Base(name), Index: index, Scale: size} }
	step := func() {
		mean := s.Vector()
		second := s.Vector()
		scale := s.Load(at("scales", 8))
		VCVTPS2PD(at("means", 4), mean)
		VCVTPS2PD(at("variances", 4), second)
		VSUBPD(at("offsets", 8), mean, mean)
		VFMADD231PD(mean, mean, second)
		VMULPD(scale, second, second)
		store := func(v vector, name string) {
			VMULPD(scale, v, v)
			VFMADD213PD(shifter, n, v)
			VSUBPD(shifter, v, v)
			VMOVUPD(v, at(name, 8))
		}
		store(mean, "sums")
		store(second, "squares")
	}
	XORQ(index, index)
	isa.While(isa.Copy(last), s.Bytes/8, func() {
		step()
		ADDQ(U32(s.Bytes/8), index)
	})
	LEAQ(isa.At(last, -s.Bytes/8), index) // the last vector overlaps the one before
	step()
	s.Return()
}

func scatter(s isa.Set) {
	s.Function("scatter", "func(table, rows []float64, width int, members []int32, classes []uint8, firsts []int32)")
	table := isa.Base("table")
	rows := isa.Base("rows")
	stride := isa.ByteCount("width", 8)
	eachStrip(s, stride, []reg.Register{table, rows}, func(vectors int) {
		member, row := isa.Base("members"), isa.Copy(rows)
		isa.While(isa.Length("members"), 1, func() {
			class, families := GP64(), isa.Length("firsts")
			MOVLQSX(isa.At(member, 0), class)
			IMULQ(families, class)
			ADDQ(isa.Base("classes"), class)
			values := make([]vector, vectors)
			for i := range values {
				values[i] = s.Load(isa.At(row, i*s.Bytes))
			}
			first := isa.Base("firsts")
			isa.While(families, 1, func() {
				target := GP64()
				MOVBQZX(isa.At(class, 0), target)
				ANDL(Imm(63), target.As32())
				ADDL(isa.At(first, 0), target.As32())
				IMULQ(stride, target)
				ADDQ(table, target)
				for i, value := range values {
					v := s.Vector()
					VADDPD(isa.At(target, i*s.Bytes), value, v)
					VMOVUPD(v, isa.At(target, i*s.Bytes))
				}
				INCQ(class)
				ADDQ(Imm(4), first)
			})
			ADDQ(Imm(4), member)
			ADDQ(stride, row)
		})
	})
	s.Return()
}

func sum(s isa.Set) {
	s.Function("sum", "func(sums, table []float64, width int, terms []"+termType+")")
	sums := isa.Base("sums")
	table := isa.Base("table")
	stride := isa.ByteCount("width", 8)
	eachStrip(s, stride, []reg.Register{sums, table}, func(vectors int) {
		values := s.Zeros(vectors)
		target := isa.Copy(sums)
		eachTerm(func(term reg.Register) {
			carry := s.Broadcast64(isa.At(term, 16))
			for _, v := range values {
				VANDPD(carry, v, v)
			}
			eachClass(term, stride, func(row reg.Register) {
				ADDQ(table, row)
				for i, v := range values {
					VADDPD(isa.At(row, i*s.Bytes), v, v)
				}
			})
			for i, v := range values {
				VMOVUPD(v, isa.At(target, i*s.Bytes))
			}
			ADDQ(stride, target)
		})
	})
	s.Return()
}

func subtract(s isa.Set) {
	s.Function("subtract", "func(table, part []float64, width int, terms []"+termType+")")
	table := isa.Base("table")
	part := isa.Base("part")
	stride := isa.ByteCount("width", 8)
	eachTerm(func(term reg.Register) {
		eachClass(term, stride, func(offset reg.Register) {
			isa.While(isa.Copy(stride), unitBytes, func() {
				for i := 0; i < unitBytes; i += s.Bytes {
					at := func(base reg.Register) Mem { return Mem{Base: base, Index: offset, Scale: 1, Disp: i} }
					v := s.Load(at(table))
					VSUBPD(at(part), v, v)
					VMOVUPD(v, at(table))
				}
				ADDQ(U32(unitBytes), offset)
			})
		})
	})
	s.Return()
}

// multiplyVariance multiplies product by max(squares·r - (sums·r)², floor),
// and overwrites sums and squares.
func multiplyVariance(product, sums, squares, r, floor vector) {
	VMULPD(r, sums, sums)
	VMULPD(r, squares, squares)
	VFNMADD231PD(sums, sums, squares)
	VMAXPD(floor, squares, squares)
	VMULPD(squares, product, product)
}

// reciprocal returns 1/max(n, tiny) in a new register.
func reciprocal(n vector, register func() vector) vector {
	one, r := register(), register()
	VMOVUPD(isa.Float64(1), one)
	VMAXPD(isa.Float64(tiny), n, r)
	VDIVPD(r, one, r)
	return r
}

// bothSides returns yes, loaded, and the total less yes.
func bothSides(s isa.Set, yes Mem, total vector) [2]vector {
	v := s.Load(yes)
	VSUBPD(v, total, total)
	return [2]vector{v, total}
}

func products(s isa.Set) {
	s.Function("products", "func(out, sums []float64, width int, picks []int32, total, floor []float64)")
	out := isa.Base("out")
	pick := isa.Base("picks")
	stride := isa.ByteCount("width", 8)
	half := isa.Length("floor")
	SHLQ(Imm(3), half)
	isa.While(isa.Length("picks"), 1, func() {
		row, total, floor := GP64(), isa.Base("total"), isa.Base("floor")
		MOVLQSX(isa.At(pick, 0), row)
		IMULQ(stride, row)
		ADDQ(isa.Base("sums"), row)

		yes, counts := XMM(), XMM()
		VMOVDDUP(isa.At(row, countOffset), yes)
		VMOVDDUP(isa.At(total, countOffset), counts)
		VSUBPD(yes, counts, counts)
		VUNPCKLPD(counts, yes, counts)
		both := reciprocal(counts, XMM)
		r := [2]vector{s.Broadcast64(both)}
		VUNPCKHPD(both, both, both)
		r[1] = s.Broadcast64(both)

		var lanes [2][]vector // eight for each side
		for side := range lanes {
			for range 64 / s.Bytes {
				lanes[side] = append(lanes[side], s.Load(isa.Float64(1)))
			}
		}
		isa.While(isa.Copy(half), 64, func() {
			for i := range 64 / s.Bytes {
				second := func(base reg.Register) Mem { return Mem{Base: base, Index: half, Scale: 1, Disp: i * s.Bytes} }
				sums := bothSides(s, isa.At(row, i*s.Bytes), s.Load(isa.At(total, i*s.Bytes)))
				squares := bothSides(s, second(row), s.Load(second(total)))
				least := s.Load(isa.At(floor, i*s.Bytes))
				for side := range lanes {
					multiplyVariance(lanes[side][i], sums[side], squares[side], r[side], least)
				}
			}
			for _, base := range []reg.Register{row, total, floor} {
				ADDQ(Imm(64), base)
			}
		})
		for side, v := range lanes {
			if len(v) == 1 {
				v = append(v, YMM())
				VEXTRACTF64X4(Imm(1), v[0], v[1])
			}
			VMULPD(v[0].AsY(), v[1], v[1])
			VMOVUPD(v[1], isa.At(out, 32*side))
		}
		ADDQ(Imm(64), out)
		ADDQ(Imm(4), pick)
	})
	s.Return()
}

func logs(s isa.Set) {
	s.Function("logs", "func(values []float64)")
	at := isa.Base("values")
	isa.While(isa.Length("values"), s.Bytes/8, func() {
		VMOVUPD(s.Log64(s.Load(isa.At(at, 0)), logTerms), isa.At(at, 0))
		ADDQ(U32(s.Bytes), at)
	})
	s.Return()
}

func narrow(s isa.Set) {
	s.Function("narrow", "func(scores *[64]float64, columns *[16][64]float64, count int, total *[16]float64, "+
		"floor []float64, gaussians, dim, multiSpace int)")
	scores := isa.Integer("scores")
	columns := isa.Integer("columns")
	dim := isa.Integer("dim")
	multiSpace, count := isa.Integer("multiSpace"), isa.Integer("count")
	ifMultiSpace := func(body func()) {
		skip := newLabel()
		TESTQ(multiSpace, multiSpace)
		JZ(LabelRef(skip))
		body()
		Label(skip)
	}
	ADDQ(U32(s.Bytes/8-1), count)
	isa.While(count, s.Bytes/8, func() {
		column := isa.Copy(columns)
		total := isa.Integer("total")
		floor := isa.Base("floor")
		advance := func(n int) {
			ADDQ(U32(n*columnBytes), column)
			ADDQ(U32(n*8), total)
		}
		take := func() [2]vector {
			defer advance(1)
			return bothSides(s, isa.At(column, 0), s.Broadcast64(isa.At(total, 0)))
		}
		occupancies := func() [2]vector {
			return bothSides(s, isa.At(columns, 0), s.Broadcast64(isa.At(isa.Integer("total"), 0)))
		}
		advance(2)
		score := [2]vector{s.Zero(), s.Zero()}
		isa.While(isa.Integer("gaussians"), 1, func() {
			n := occupancies()
			ifMultiSpace(func() {
				for side, voiced := range take() {
					VMOVUPD(voiced, n[side])
				}
			})
			var r, product [2]vector
			for side := range n {
				r[side] = reciprocal(n[side], s.Vector)
				product[side] = s.Load(isa.Float64(1))
			}
			isa.While(isa.Copy(dim), 1, func() {
				sums := take()
				squares := take()
				least := s.Broadcast64(isa.At(floor, 0))
				for side := range n {
					multiplyVariance(product[side], sums[side], squares[side], r[side], least)
				}
				ADDQ(Imm(8), floor)
			})
			ifMultiSpace(func() {
				for side, occupancy := range occupancies() {
					unvoiced, weight := s.Vector(), s.Vector()
					VSUBPD(n[side], occupancy, unvoiced)
					VMAXPD(isa.Float64(tiny), occupancy, occupancy)
					VMULPD(occupancy, r[side], r[side])
					VMULPD(r[side], product[side], product[side])
					VMULPD(r[side], product[side], product[side])
					VMAXPD(isa.Float64(tiny), unvoiced, weight)
					VDIVPD(occupancy, weight, weight)
					VFMADD231PD(s.Log64(weight, logTerms), unvoiced, score[side])
				}
			})
			for side := range n {
				VMULPD(isa.Float64(-0.5), n[side], n[side])
				VFMADD231PD(s.Log64(product[side], logTerms), n[side], score[side])
			}
		})
		VADDPD(score[1], score[0], score[0])
		VMOVUPD(score[0], isa.At(scores, 0))
		isa.Advance(s.Bytes, scores, columns)
	})
	s.Return()
}
