// Command dense generates the kernels of internal/kernel/dense, whose portable
// twins say what each one computes.
package main

import (
	"fmt"
	"sync"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/tutti-speech/tutti/tools/kernelgen/isa"
)

func main() { isa.Generate(tile, transpose, axpy, scale, exp, dot) }

func lanes(s isa.Set) int { return s.Bytes / 8 }

func advance(bytes int, addresses ...reg.Register) {
	for _, address := range addresses {
		build.ADDQ(operand.U32(bytes), address)
	}
}

// stride loads an argument that counts float64s, as bytes.
func stride(name string) reg.Register {
	r := isa.Integer(name)
	build.SHLQ(operand.Imm(3), r)
	return r
}

var labels int

func newLabel() string {
	labels++
	return fmt.Sprint("skip", labels)
}

// leaveUnlessOver emits: if count <= limit { goto label }.
func leaveUnlessOver(count reg.Register, limit int, label string) {
	build.CMPQ(count, operand.U32(limit))
	build.JLE(operand.LabelRef(label))
}

// A window moves the first lanes of a vector, and touches no memory past them.
type window struct {
	isa.Set
	mask reg.Register // nil for all lanes
}

var laneNumbers = sync.OnceValue(func() operand.Mem {
	table := build.GLOBL("laneNumbers", build.RODATA|build.NOPTR)
	for lane := range 8 {
		build.DATA(8*lane, operand.U64(lane))
	}
	return table
})

// first returns a window on count-skipped lanes.
func first(s isa.Set, count reg.Register, skipped int) window {
	left, low, limit := build.GP64(), build.XMM(), s.Vector()
	build.LEAQ(isa.At(count, -skipped), left)
	build.VMOVQ(left, low)
	build.VPBROADCASTQ(low, limit)
	var mask reg.Register = limit
	if s.Bytes == 64 {
		mask = build.K()
	}
	build.VPCMPGTQ(laneNumbers(), limit, mask)
	return window{s, mask}
}

func (w window) load(source operand.Mem) reg.VecVirtual {
	if w.mask == nil {
		return w.Load(source)
	}
	v := w.Vector()
	if w.Bytes == 64 {
		build.VMOVUPD_Z(source, w.mask, v)
	} else {
		build.VMASKMOVPD(source, w.mask, v)
	}
	return v
}

func (w window) store(v reg.VecVirtual, target operand.Mem) {
	switch {
	case w.mask == nil:
		build.VMOVUPD(v, target)
	case w.Bytes == 64:
		build.VMOVUPD(v, w.mask, target)
	default:
		build.VMASKMOVPD(v, w.mask, target)
	}
}
