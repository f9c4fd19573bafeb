// Package cputime reads the processor time that has been used.
package cputime

import (
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// Process returns the user and system time of the whole process.
func Process() time.Duration { return read(unix.CLOCK_PROCESS_CPUTIME_ID) }

// Thread returns that of the calling thread. It is of use only within Measure.
func Thread() time.Duration { return read(unix.CLOCK_THREAD_CPUTIME_ID) }

// Measure returns the time that f used, apart from goroutines that it started.
func Measure(f func()) time.Duration {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	start := Thread()
	f()
	return Thread() - start
}

func read(clock int32) time.Duration {
	var t unix.Timespec
	_ = unix.ClockGettime(clock, &t) // it fails only for an unknown clock
	return time.Duration(t.Nano())
}
