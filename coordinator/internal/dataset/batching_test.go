package dataset

import (
	"math"
	"slices"
	"testing"
)

func TestBatchCount(t *testing.T) {
	for _, c := range []struct{ frames, batchFrames, want int }{
		{0, 100, 1}, {1, 100, 1}, {100, 100, 1}, {101, 100, 2}, {200, 100, 2}, {201, 100, 4}, {801, 100, 12},
		{1601, 100, 32}, {6400, 100, 32}, {6401, 100, 64},
		{5000 * maxBatchFrames, maxBatchFrames / 8, 5000},
		{1000, math.MaxInt, 1},
	} {
		if got := BatchCount(c.frames, c.batchFrames); got != c.want {
			t.Errorf("BatchCount(%d, %d) = %d, want %d", c.frames, c.batchFrames, got, c.want)
		}
	}
}

func TestBalancedItemsCutIntoEqualRuns(t *testing.T) {
	got := balance([]int{1, 2, 3, 4, 5, 6, 7, 8}, func(n int) int { return n }, 4)
	if want := []int{8, 1, 7, 2, 6, 3, 5, 4}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
