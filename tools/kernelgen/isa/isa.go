// Package isa lets one generator function emit a kernel for both AVX2 and
// AVX-512, which is what keeps the two bit-identical.
package isa

import (
	"bytes"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"regexp"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Set is one instruction set.
type Set struct {
	Name  string // the suffix of its functions
	Bytes int    // in a vector
}

// Generate calls each emitter once per instruction set, and writes the files
// that avo's -out and -stubs flags name.
func Generate(emitters ...func(Set)) {
	for _, emit := range emitters {
		emit(Set{"AVX2", 32})
		emit(Set{"AVX512", 64})
	}
	build.Generate()
	rejectWideAVX2(flag.Lookup("out").Value.String())
}

// avo hands out registers 16 to 31 when it runs short, and only AVX-512 has them.
var needsAVX512 = regexp.MustCompile(`\b[XY](1[6-9]|[23]\d)\b|\b[ZK]\d+\b|\.BCST|Requires:.*AVX512`)

func rejectWideAVX2(path string) {
	assembly, err := os.ReadFile(path)
	if err != nil {
		log.Fatal(err)
	}
	for function := range bytes.SplitSeq(assembly, []byte("// func ")) {
		name, _, _ := bytes.Cut(function, []byte("("))
		if found := needsAVX512.Find(function); found != nil && bytes.HasSuffix(name, []byte("AVX2")) {
			log.Fatalf("%s uses %s, which needs AVX-512", name, found)
		}
	}
}

// Function starts the function name+s.Name.
func (s Set) Function(name, signature string) {
	build.TEXT(name+s.Name, build.NOSPLIT, signature)
	build.Pragma("noescape")
}

// Return ends a function.
func (Set) Return() {
	build.VZEROUPPER()
	build.RET()
}

// Vector returns a new register.
func (s Set) Vector() reg.VecVirtual {
	if s.Bytes == 64 {
		return build.ZMM()
	}
	return build.YMM()
}

// Zero returns a new register of zeros.
func (s Set) Zero() reg.VecVirtual {
	v := s.Vector()
	build.VXORPD(v, v, v)
	return v
}

// Load returns a new register with the vector at source.
func (s Set) Load(source operand.Op) reg.VecVirtual {
	v := s.Vector()
	build.VMOVUPD(source, v)
	return v
}

// Broadcast32 returns a new register with the float32 at source in every lane.
func (s Set) Broadcast32(source operand.Op) reg.VecVirtual {
	v := s.Vector()
	build.VBROADCASTSS(source, v)
	return v
}

// Broadcast64 returns a new register with the float64 at source in every lane.
func (s Set) Broadcast64(source operand.Op) reg.VecVirtual {
	v := s.Vector()
	build.VBROADCASTSD(source, v)
	return v
}

// Integer loads an integer or pointer argument.
func Integer(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// Base loads the address of a slice argument.
func Base(name string) reg.Register { return build.Load(build.Param(name).Base(), build.GP64()) }

// Length loads the length of a slice argument.
func Length(name string) reg.Register { return build.Load(build.Param(name).Len(), build.GP64()) }

// Address returns where a scalar argument lies, to broadcast from.
func Address(name string) operand.Mem {
	component, err := build.Param(name).Resolve()
	if err != nil {
		log.Fatal(err)
	}
	return component.Addr
}

// At addresses the memory offset bytes past base.
func At(base reg.Register, offset int) operand.Mem { return operand.Mem{Base: base, Disp: offset} }

// Copy returns a new register with the value of source.
func Copy(source reg.Register) reg.Register {
	r := build.GP64()
	build.MOVQ(source, r)
	return r
}

var labels int

// While emits: for ; count >= step; count -= step { body() }.
func While(count reg.Register, step int, body func()) {
	labels++
	top, done := fmt.Sprint("loop", labels), fmt.Sprint("done", labels)
	build.CMPQ(count, operand.U32(step))
	build.JL(operand.LabelRef(done))
	build.Label(top)
	body()
	build.SUBQ(operand.U32(step), count)
	build.CMPQ(count, operand.U32(step))
	build.JGE(operand.LabelRef(top))
	build.Label(done)
}

var constants = map[uint64]operand.Mem{}

// Bits returns a full vector in memory with bits in every 64-bit lane.
func Bits(bits uint64) operand.Mem {
	if _, ok := constants[bits]; !ok {
		constants[bits] = build.GLOBL(fmt.Sprintf("c%016x", bits), build.RODATA|build.NOPTR)
		for lane := range 8 {
			build.DATA(8*lane, operand.U64(bits))
		}
	}
	return constants[bits]
}

// Float64 returns a full vector of v in memory.
func Float64(v float64) operand.Mem { return Bits(math.Float64bits(v)) }

// Float32 returns a full vector of v in memory.
func Float32(v float32) operand.Mem { return Bits(uint64(math.Float32bits(v)) * (1<<32 + 1)) }
