// Package limits fits a process into its container.
package limits

import (
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

const (
	// The memory of an idle process, and of one slot on an ordinary corpus.
	baseMB, slotMB = 64, 128
	maxCacheMB     = 96
)

// softLimit leaves room for what Go does not count, and for a late collection.
var softLimit = sync.OnceValue(func() int64 {
	if bytes, limited := cgroupMemory(os.DirFS("/")); limited {
		return bytes / 10 * 9
	}
	return math.MaxInt64
})

// Apply sets Go's soft memory limit below the container's, unless GOMEMLIMIT is
// set. It returns the number of slots and the size of cache that fit.
func Apply() (slots, cacheMB int) {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(softLimit())
	}
	return fit(runtime.GOMAXPROCS(0), budget()) // GOMAXPROCS follows the container's CPU limit
}

func budget() int64 { return min(sample("/gc/gomemlimit:bytes"), softLimit()) }

func sample(name string) int64 {
	samples := []metrics.Sample{{Name: name}}
	metrics.Read(samples)
	return int64(samples[0].Value.Uint64())
}

func fit(processors int, bytes int64) (slots, cacheMB int) {
	mb := bytes >> 20
	cache := min(mb/8, maxCacheMB)
	return int(max(1, min(int64(processors), (mb-baseMB-cache)/slotMB))), int(cache)
}

// Tight reports whether the last garbage collection left more than two thirds
// of the memory limit in use.
func Tight() bool { return sample("/gc/heap/live:bytes") > budget()/3*2 }
