package feature

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/testkit"
)

func TestDeltasAtEndsAndVoicingEdges(t *testing.T) {
	const u = Unvoiced
	got := WithDeltas([]float32{1, 2, 5, u, 3}, 1, true)
	if want := []float32{1, 0.5, 1, 2, 2, 2, 5, u, u, u, u, u, 3, u, u}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestDeltasMatchHTS(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(testkit.Shared(t, "oracle", "em", "cmp"), "*.cmp"))
	if len(paths) == 0 {
		t.Fatal("no .cmp files")
	}
	for _, path := range paths {
		data, _ := os.ReadFile(path)
		for _, stream := range []struct{ start, dim int }{{0, 25}, {75, 1}} {
			var static, want []float32
			for row := range slices.Chunk(floats(data[12:]), 78) {
				static, want = append(
					static,
					row[stream.start:][:stream.dim]...), append(
					want,
					row[stream.start:][:3*stream.dim]...)
			}
			if !slices.EqualFunc(
				WithDeltas(static, stream.dim, stream.dim == 1),
				want,
				func(a, b float32) bool { return math.Abs(float64(a-b)) < 2e-6 },
			) {
				t.Errorf("%s: the stream at %d differs", path, stream.start)
			}
		}
	}
}
