package buffer

import (
	"math/rand/v2"
	"testing"
	"unsafe"
)

func TestSlicesFitAndWasteLittle(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		n := 1 + r.IntN(1<<(1+r.IntN(21)))
		data := Get(n)
		if len(data) != n || cap(data) > n+n/4+8 || uintptr(unsafe.Pointer(&data[0]))%8 != 0 {
			t.Fatalf("Get(%d) has length %d and capacity %d, at %p", n, len(data), cap(data), data)
		}
		Release(data)
		Release(make([]byte, n))
	}
}
