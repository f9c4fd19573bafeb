// Package kernel chooses the instruction set of the vector kernels in its
// subpackages, and names the numerics class that follows from the choice.
//
// AVX2 and AVX-512 kernels do the same operations in the same order on every
// value, so they agree to the bit. The portable kernels agree with them within
// the tolerances that their tests state.
package kernel

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sys/cpu"
)

// Level is an instruction set.
type Level int

// The levels, slowest first.
const (
	Portable Level = iota
	AVX2
	AVX512
)

// Variable names the environment variable that caps the level.
const Variable = "TUTTI_KERNELS"

var levelNames = []string{"portable", "avx2", "avx512"}

// Active is the level that kernels dispatch on. Only tests change it.
var Active, errVariable = choose(os.Getenv(Variable), Best())

func (l Level) String() string { return levelNames[l] }

// Best returns the fastest level that this processor runs.
func Best() Level {
	switch {
	case runtime.GOARCH != "amd64" || !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return Portable
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL && cpu.X86.HasAVX512BW:
		return AVX512
	default:
		return AVX2
	}
}

// CheckEnvironment reports a value of Variable that names no level.
func CheckEnvironment() error { return errVariable }

func choose(name string, best Level) (Level, error) {
	if name == "" {
		return best, nil
	}
	limit := slices.Index(levelNames, strings.ToLower(name))
	if limit < 0 {
		return best, fmt.Errorf("%s is %q; use one of %s, or unset it", Variable, name, strings.Join(levelNames, ", "))
	}
	return min(best, Level(limit)), nil
}

// Class names the set of machines and builds that compute the same bits as
// this one. Beside the kernels, it covers where the compiler and the math
// package fuse multiplications with additions.
func Class() string {
	switch {
	case Active != Portable:
		return architecture + "-avx"
	case cpu.X86.HasAVX && cpu.X86.HasFMA:
		return architecture + "-portable-fma"
	default:
		return architecture + "-portable"
	}
}
