package testkit

import "github.com/tutti-speech/tutti/internal/kernel"

// EachLevel calls f with each kernel level that this processor runs made
// active, portable first. Its caller must not be a parallel test.
func EachLevel(f func(level kernel.Level)) {
	defer func(level kernel.Level) { kernel.Active = level }(kernel.Active)
	for level := range kernel.Best() + 1 {
		kernel.Active = level
		f(level)
	}
}
