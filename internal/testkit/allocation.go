package testkit

import (
	"runtime"
	"testing"
)

// AllocatesAtMost fails a test if f allocates more bytes than limit. Nothing else may run meanwhile.
func AllocatesAtMost(t *testing.T, limit int, f func()) {
	t.Helper()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > uint64(limit) {
		t.Errorf("%d bytes were allocated, want %d at most", allocated, limit)
	}
}
