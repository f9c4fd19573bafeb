// Package buffer recycles large byte slices. Jobs read and write gigabytes in
// pieces of a few megabytes, and fresh memory costs more to fault in and clear
// than its content costs to hash.
package buffer

import (
	"math/bits"
	"sync"
)

// Smaller slices are cheap to make, and larger ones too rare to keep.
const minSize, maxSize = 32 << 10, 64 << 20

// pools holds four sizes for each doubling.
var pools [4 * 32]sync.Pool

// class returns the pool for n bytes, and the capacity of its slices.
func class(n int) (pool *sync.Pool, capacity int) {
	shift := bits.Len(uint(n-1)) - 3
	quarters := (n-1)>>shift + 1 // 5 to 8
	return &pools[4*shift+quarters-5], quarters << shift
}

// Get returns n bytes of arbitrary content, aligned to eight.
func Get(n int) []byte {
	if n < minSize || n > maxSize {
		return make([]byte, n, (n+7)&^7) // Go aligns blocks of whole words
	}
	pool, capacity := class(n)
	if data, ok := pool.Get().(*[]byte); ok {
		return (*data)[:n]
	}
	return make([]byte, n, capacity)
}

// Release hands back a slice that nothing refers to any more. It need not be
// called, and the slice need not come from Get, but it must start its array.
func Release(data []byte) {
	if n := cap(data); minSize <= n && n <= maxSize {
		if pool, capacity := class(n); capacity == n {
			pool.Put(&data)
		}
	}
}
