// Command spectral generates the kernels of internal/kernel/spectral, whose
// portable twins say what each one computes.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/tutti-speech/tutti/tools/kernelgen/isa"
)

const row = 64 // bytes in a Row

func main() {
	isa.Generate(gather, log2, exp2Sum, addScaled, dot, butterflies, power, multiply, solve, inverseNorms, correlate, peaks)
}

// rows loads the address of a Row, or of a slice of them, moved on to the lanes in hand.
type rows func(name string) reg.Register

// rowKernel emits a function that runs body once for each vector in a Row:
// once with AVX-512 and twice with AVX2.
func rowKernel(s isa.Set, name, arguments string, body func(rows)) {
	s.Function(name, "func("+arguments+")")
	for offset := 0; offset < row; offset += s.Bytes {
		body(func(name string) reg.Register {
			var address reg.Register
			if _, err := build.Param(name).Base().Resolve(); err == nil {
				address = isa.Base(name)
			} else {
				address = isa.Integer(name)
			}
			if offset != 0 {
				advance(offset, address)
			}
			return address
		})
	}
	s.Return()
}

func advance(bytes int, addresses ...reg.Register) {
	for _, address := range addresses {
		build.LEAQ(isa.At(address, bytes), address)
	}
}

// past returns the address count rows after base.
func past(base, count reg.Register) reg.Register {
	address := isa.Copy(count)
	build.SHLQ(operand.Imm(6), address)
	build.ADDQ(base, address)
	return address
}

// indexed addresses the memory past base by scale times the int32 at source.
func indexed(base reg.Register, source operand.Mem, scale uint8) operand.Mem {
	index := build.GP64()
	build.MOVLQSX(source, index)
	return operand.Mem{Base: base, Index: index, Scale: scale}
}

// apply returns a new register with a op b.
func apply(s isa.Set, op func(...operand.Op), a, b operand.Op) reg.VecVirtual {
	result := s.Vector()
	op(b, a, result)
	return result
}

func zeros(s isa.Set, count int) []reg.VecVirtual {
	vectors := make([]reg.VecVirtual, count)
	for i := range vectors {
		vectors[i] = s.Zero()
	}
	return vectors
}

func bits32(v uint32) operand.Mem { return isa.Bits(uint64(v) * (1<<32 + 1)) }
