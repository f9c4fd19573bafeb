// Command dense generates the kernels of internal/kernel/dense, whose portable
// versions say what each one computes.
package main

import (
	"fmt"
	"sync"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/tutti-speech/tutti/tools/kernelgen/isa"
)

func main() { isa.Generate(tile, transpose, axpy, scale, exp, dot) }

func lanes(s isa.Set) int { return s.Bytes / 8 }

var labels int

func newLabel() string {
	labels++
	return fmt.Sprint("skip", labels)
}

// jumpIfAtMost emits: if count <= limit { goto label }.
func jumpIfAtMost(count reg.Register, limit int, label string) {
	CMPQ(count, U32(limit))
	JLE(LabelRef(label))
}

// A window loads and stores the first lanes of a vector, and touches no memory past them.
type window struct {
	isa.Set
	mask reg.Register // nil for all lanes
}

var laneNumbers = sync.OnceValue(func() Mem {
	table := GLOBL("laneNumbers", RODATA|NOPTR)
	for lane := range 8 {
		DATA(8*lane, U64(lane))
	}
	return table
})

// first returns a window on count-skipped lanes.
func first(s isa.Set, count reg.Register, skipped int) window {
	left, low, limit := GP64(), XMM(), s.Vector()
	LEAQ(isa.At(count, -skipped), left)
	VMOVQ(left, low)
	VPBROADCASTQ(low, limit)
	var mask reg.Register = limit
	if s.Bytes == 64 {
		mask = K()
	}
	VPCMPGTQ(laneNumbers(), limit, mask)
	return window{s, mask}
}

func (w window) load(source Mem) reg.VecVirtual {
	if w.mask == nil {
		return w.Load(source)
	}
	v := w.Vector()
	if w.Bytes == 64 {
		VMOVUPD_Z(source, w.mask, v)
	} else {
		VMASKMOVPD(source, w.mask, v)
	}
	return v
}

func (w window) store(v reg.VecVirtual, target Mem) {
	switch {
	case w.mask == nil:
		VMOVUPD(v, target)
	case w.Bytes == 64:
		VMOVUPD(v, w.mask, target)
	default:
		VMASKMOVPD(v, w.mask, target)
	}
}
