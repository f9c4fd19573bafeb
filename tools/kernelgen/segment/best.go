package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"

	"github.com/tutti-speech/tutti/tools/kernelgen/isa"
)

const bestBlock = 64

func best(s isa.Set) {
	s.Function("best", "func(out, in, table, plus, minus *float32, taps int)")
	in, table := isa.Integer("in"), isa.Integer("table")
	peaks := make([]reg.VecVirtual, 4*bestBlock/s.Bytes)
	for v := range peaks {
		peaks[v] = s.Load(isa.Float32(float32(math.Inf(-1))))
	}
	isa.While(isa.Integer("taps"), 1, func() {
		tap := s.Broadcast32(isa.At(table, 0))
		for v, peak := range peaks {
			term := s.Vector()
			VADDPS(isa.At(in, v*s.Bytes), tap, term)
			VMAXPS(term, peak, peak)
		}
		isa.Advance(4, in, table)
	})
	out := isa.Integer("out")
	plus := isa.Integer("plus")
	minus := isa.Integer("minus")
	for v, peak := range peaks {
		VADDPS(isa.At(plus, v*s.Bytes), peak, peak)
		VSUBPS(isa.At(minus, v*s.Bytes), peak, peak)
		VMOVUPS(peak, isa.At(out, v*s.Bytes))
	}
	s.Return()
}
