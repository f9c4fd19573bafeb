// Command spectral generates the kernels of internal/kernel/spectral, whose
// portable versions say what each one computes.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/tutti-speech/tutti/tools/kernelgen/isa"
)

const row = 64 // bytes in a Row

func main() {
	isa.Generate(gather, log2, exp2Sum, addScaled, dot, butterflies, power,
		multiply, solve, inverseNorms, correlate, peaks)
}

// rows loads the address of a Row, or of a slice of them, offset to the current lanes.
type rows func(name string) reg.Register

// rowKernel emits a function that runs body once for each vector in a Row:
// once with AVX-512 and twice with AVX2.
func rowKernel(s isa.Set, name, arguments string, body func(rows)) {
	s.Function(name, "func("+arguments+")")
	for offset := 0; offset < row; offset += s.Bytes {
		body(func(name string) reg.Register {
			var address reg.Register
			if _, err := Param(name).Base().Resolve(); err == nil {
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
		LEAQ(isa.At(address, bytes), address)
	}
}

// rowAddress returns the address count rows after base.
func rowAddress(base, count reg.Register) reg.Register {
	address := isa.Copy(count)
	SHLQ(Imm(6), address)
	ADDQ(base, address)
	return address
}

// indexed addresses the memory past base by scale times the int32 at source.
func indexed(base reg.Register, source Mem, scale uint8) Mem {
	index := GP64()
	MOVLQSX(source, index)
	return Mem{Base: base, Index: index, Scale: scale}
}

// apply returns a new register with a op b.
func apply(s isa.Set, op func(...Op), a, b Op) reg.VecVirtual {
	result := s.Vector()
	op(b, a, result)
	return result
}
