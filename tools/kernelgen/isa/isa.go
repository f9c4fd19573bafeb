// Package isa lets one generator function emit a kernel for both AVX2 and
// AVX-512, which is what keeps the two bit-identical.
package isa

import (
	"bytes"
	"flag"
	"fmt"
	"log"
	"math"
	"math/bits"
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

// Zeros returns count new registers of zeros.
func (s Set) Zeros(count int) []reg.VecVirtual {
	vectors := make([]reg.VecVirtual, count)
	for i := range vectors {
		vectors[i] = s.Zero()
	}
	return vectors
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

// ByteCount loads an argument that counts values of size bytes, as bytes.
func ByteCount(name string, size uint) reg.Register {
	r := Integer(name)
	build.SHLQ(operand.Imm(uint64(bits.TrailingZeros(size))), r)
	return r
}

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

// ZeroInteger returns a new register that holds 0.
func ZeroInteger() reg.Register {
	r := build.GP64()
	build.XORQ(r, r)
	return r
}

// Advance adds bytes to each address.
func Advance(bytes int, addresses ...reg.Register) {
	for _, address := range addresses {
		build.ADDQ(operand.U32(bytes), address)
	}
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

// Bits returns a full vector in memory with v in every 64-bit lane.
func Bits(v uint64) operand.Mem {
	if _, ok := constants[v]; !ok {
		constants[v] = build.GLOBL(fmt.Sprintf("c%016x", v), build.RODATA|build.NOPTR)
		for lane := range 8 {
			build.DATA(8*lane, operand.U64(v))
		}
	}
	return constants[v]
}

// Bits32 is Bits for 32-bit lanes.
func Bits32(v uint32) operand.Mem { return Bits(uint64(v) * (1<<32 + 1)) }

// Float64 returns a full vector of v in memory.
func Float64(v float64) operand.Mem { return Bits(math.Float64bits(v)) }

// Float32 returns a full vector of v in memory.
func Float32(v float32) operand.Mem { return Bits32(math.Float32bits(v)) }
