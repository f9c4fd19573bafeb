// Command segment generates the kernels of internal/kernel/segment, whose
// portable versions say what each one computes.
package main

import "github.com/tutti-speech/tutti/tools/kernelgen/isa"

func main() {
	isa.Generate(deltas, transpose, gaussian, multiSpace, moments, exp, best,
		func(s isa.Set) { product(s, 4) },
		func(s isa.Set) { product(s, 8) },
		func(s isa.Set) { convolve(s, false) },
		func(s isa.Set) { convolve(s, true) })
}
