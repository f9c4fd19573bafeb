package score

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/signal/feature"
)

func frameDistance(a, b []float32, i, j, dim int) float64 {
	squares := 0.0
	for d := 1; d < dim; d++ {
		squares += math.Pow(float64(a[i*dim+d]-b[j*dim+d]), 2)
	}
	return math.Sqrt(squares)
}

// slowWarp returns the cost of the best path, by the textbook's recursion.
func slowWarp(a, b []float32, dim int) float64 {
	cost := map[[2]int]float64{{-1, -1}: 0}
	at := func(i, j int) float64 {
		if c, ok := cost[[2]int{i, j}]; ok {
			return c
		}
		return math.Inf(1)
	}
	for i := range len(a) / dim {
		for j := range len(b) / dim {
			cost[[2]int{i, j}] = frameDistance(a, b, i, j, dim) + min(at(i-1, j-1), at(i-1, j), at(i, j-1))
		}
	}
	return at(len(a)/dim-1, len(b)/dim-1)
}

func TestWarpFindsTheBestPathAndABandFindsOne(t *testing.T) {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 1))
		dim := 2 + random.IntN(25)
		draw := func() (frames []float32) {
			for range dim * (1 + random.IntN(1<<random.IntN(8))) {
				frames = append(frames, float32(random.NormFloat64()))
			}
			return frames
		}
		a, b := draw(), draw()
		best := slowWarp(a, b, dim)
		for _, cells := range []int{maxWarpCells, 500, 1} {
			cost, last := 0.0, 0
			for i, matched := range warp(a, b, dim, cells) {
				if step := matched.first - last; step < 0 || step > min(i, 1) || matched.end <= matched.first {
					t.Fatalf("seed %d, %d cells: frame %d has %v after %d", seed, cells, i, matched, last)
				}
				for j := matched.first; j < matched.end; j++ {
					cost += frameDistance(a, b, i, j, dim)
				}
				last = matched.end - 1
			}
			if last != len(b)/dim-1 || cells == maxWarpCells && math.Abs(cost-best) > 1e-4*best {
				t.Errorf("seed %d, %d cells: the path ends at %d and costs %v, want %v", seed, cells, last, cost, best)
			}
		}
	}
}

func TestWarpedScoresIgnorePaceAndSilence(t *testing.T) {
	say := func(p feature.Parameters, frames int, logF0 float32, cepstrum ...float32) {
		p[feature.MGC] = append(p[feature.MGC], slices.Repeat(cepstrum, frames)...)
		p[feature.LF0] = append(p[feature.LF0], slices.Repeat([]float32{logF0}, frames)...)
	}
	natural, made := make(feature.Parameters, 2), make(feature.Parameters, 2)
	say(natural, 50, feature.Unvoiced, 1, 0, 0) // 35 dB down
	say(natural, 30, 5, 5, 10, 0)
	say(natural, 10, 5, 5, 20, 0)
	// The silence is wrong in every way. The first sound is too short and an octave high,
	// the second too long and unvoiced.
	say(made, 5, 9, 9, 0, 2)
	say(made, 7, 5+math.Ln2, 9, 10, 0.5)
	say(made, 60, feature.Unvoiced, 9, 20, 0.5)
	var sums Sums
	sums.Warped.Accumulate(natural, made, new(Offset))
	sums.Add(sums)
	got := sums.Estimate()
	for name, pair := range map[string][2]float64{
		"MCD": {*got.WarpedMCD, 10 / math.Ln10 * math.Sqrt2 * 0.5},
		"F0":  {*got.WarpedF0RMSE, 1200}, "voicing": {*got.WarpedVoicingError, 25},
	} {
		if !(math.Abs(pair[0]-pair[1]) < 0.01) {
			t.Errorf("%s is %v, want %v", name, pair[0], pair[1])
		}
	}
}
