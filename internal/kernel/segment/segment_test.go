package segment

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/testkit"
)

func noise[T float32 | float64](r *rand.Rand, n int, scale float64) []T {
	values := make([]T, n)
	for i := range values {
		values[i] = T(scale * r.NormFloat64())
	}
	return values
}

// agree runs a seeded case at every level: the vector levels must match each
// other to the bit, and the portable twin within tolerance.
func agree[T float32 | float64](t *testing.T, tolerance float64, run func(r *rand.Rand) []T) {
	t.Helper()
	for seed := range uint64(200) {
		var results [][]T
		testkit.EachLevel(func(kernel.Level) { results = append(results, run(rand.New(rand.NewPCG(seed, 1)))) })
		for level, result := range results {
			for i, got := range result {
				if want := float64(results[0][i]); !(math.Abs(float64(got)-want) <= tolerance*(1+math.Abs(want))) {
					t.Fatalf("seed %d, %v: value %d is %v, want %v", seed, kernel.Level(level), i, got, want)
				}
			}
		}
		if len(results) == 3 && !slices.Equal(results[1], results[2]) {
			t.Fatalf("seed %d: AVX2 and AVX-512 differ", seed)
		}
	}
}

func TestDeltasAndTranspose(t *testing.T) {
	agree(t, 0, func(r *rand.Rand) []float32 {
		frames, dim := 8*(1+r.IntN(4)), 1+r.IntN(40)
		width, stride := RoundUp(3*dim+1, Lanes64), frames+r.IntN(9)
		rows, columns := noise[float32](r, frames*width+Lanes32, 1), make([]float32, width*stride)
		Deltas(rows, noise[float32](r, (frames+2)*dim+Lanes32, 1), frames, dim, width)
		Transpose(columns, rows, frames, width, stride)
		return append(columns, rows[:frames*width]...)
	})
}

func TestGaussian(t *testing.T) {
	agree(t, 2e-6, func(r *rand.Rand) []float32 {
		frames, size := Lanes32*(1+r.IntN(5)), 3*(1+r.IntN(35))
		stride := frames + r.IntN(20)
		scores := noise[float32](r, frames+Lanes32, 1)
		Gaussian(scores[:frames], noise[float32](r, size*stride, 1), noise[float32](r, 2*size, 1), stride)
		return scores
	})
}

func TestMultiSpace(t *testing.T) {
	agree(t, 2e-6, func(r *rand.Rand) []float32 {
		frames := Lanes32 * (1 + r.IntN(5))
		scores, columns := noise[float32](r, frames+Lanes32, 1), noise[float32](r, 6*frames, 1)
		for i := range 3 * frames {
			columns[3*frames+i] = float32(r.IntN(2))
			columns[i] *= columns[3*frames+i]
		}
		MultiSpace(scores[:frames], columns, noise[float32](r, 9, 1), frames)
		return scores
	})
}

func TestMoments(t *testing.T) {
	agree(t, 1e-13, func(r *rand.Rand) []float64 {
		frames, width := 1+r.IntN(20), Lanes64*(1+r.IntN(14))
		sums := noise[float64](r, 2*width+Lanes64, 1)
		Moments(sums[:2*width], noise[float32](r, frames*width, 1), noise[float64](r, frames, 1))
		return sums
	})
}

func TestExp(t *testing.T) {
	agree(t, 1e-8, func(r *rand.Rand) []float64 {
		values := noise[float64](r, 32, 30)[:1+r.IntN(32)]
		values[0] = -1e30
		Exp(values)
		return values
	})
}

func TestConvolve(t *testing.T) {
	agree(t, 1e-7, func(r *rand.Rand) []float64 {
		inputs, least := 1+r.IntN(40), r.IntN(21)-15
		lags := &Lags{least, least + r.IntN(30), float64(least) + 5*r.Float64(), 3 * r.Float64()}
		shift := lags.Min + r.IntN(inputs+lags.Max-lags.Min)
		outputs := 1 + r.IntN(inputs+lags.Max-shift)
		in, scratch := noise[float64](r, inputs, math.Pow(10, 4*r.Float64()-1)), make([]float64, inputs*Lanes64)
		var results [4][]float64
		for i := range results {
			results[i] = make([]float64, outputs, RoundUp(outputs, Lanes64))
		}
		Convolve(results[0], nil, nil, in, scratch, shift, lags)
		Convolve(results[1], results[2], results[3], in, scratch, shift, lags)
		return slices.Concat(results[:]...)
	})
}

func TestBest(t *testing.T) {
	agree(t, 0, func(r *rand.Rand) []float32 {
		table, out := noise[float32](r, 1+r.IntN(70), 1), make([]float32, BestBlock+1)
		Best(
			out,
			noise[float32](r, BestBlock+len(table)-1, 1),
			table,
			noise[float32](r, BestBlock, 1),
			noise[float32](r, BestBlock, 1),
		)
		return out
	})
}

func productCase[T float32 | float64](unit int, add func(c, a, b []T, s Shape)) func(*rand.Rand) []T {
	return func(r *rand.Rand) []T {
		s := Shape{
			Rows:    1 + r.IntN(6),
			Inner:   1 + r.IntN(9),
			Columns: unit * (1 + r.IntN(3)),
			ARow:    1 + r.IntN(9),
			AInner:  1 + r.IntN(9),
		}
		s.C, s.B = s.Columns+r.IntN(5), s.Columns+r.IntN(5)
		c := noise[T](r, (s.Rows+1)*s.C, 1)
		add(c, noise[T](r, 200, 1), noise[T](r, s.Inner*s.B, 1), s)
		return c
	}
}

func TestAddProduct(t *testing.T) {
	agree(t, 3e-6, productCase(ProductColumns32, AddProduct32))
	agree(t, 1e-14, productCase(ProductColumns64, AddProduct64))
}

func BenchmarkKernels(b *testing.B) {
	const frames, dim, width, stride = 32, 25, 80, 48
	r := rand.New(rand.NewPCG(1, 1))
	rows, columns, static := noise[float32](
		r,
		frames*width+Lanes32,
		1,
	), noise[float32](
		r,
		width*stride,
		1,
	), noise[float32](
		r,
		900,
		1,
	)
	scores, terms := make([]float32, frames), noise[float32](r, 6*dim, 1)
	in, out, scratch := noise[float64](r, frames, 10), make([]float64, 3*frames), make([]float64, frames*Lanes64)
	lags := &Lags{1, 20, 3, 0.2}
	for _, c := range []struct {
		name string
		run  func()
	}{
		{"Deltas", func() { Deltas(rows, static, frames, dim, width) }},
		{"Transpose", func() { Transpose(columns, rows, frames, width, stride) }},
		{"Gaussian", func() { Gaussian(scores, columns[1:], terms, stride) }},
		{"MultiSpace", func() { MultiSpace(scores, columns[1:], terms, stride) }},
		{"Moments", func() { Moments(scratch[:2*width], rows, in) }},
		{"Best", func() { Best(rows, static, terms[:20], columns, columns) }},
		{"AddProduct32", func() { AddProduct32(rows, terms, columns, Shape{dim, dim, 64, 64, 1, 1, 64}) }},
		{"AddProduct64", func() { AddProduct64(scratch, in, out, Shape{8, dim, 32, 32, 1, 1, 1}) }},
		{"Exp", func() { copy(out, in); Exp(out[:frames]) }},
		{"Convolve", func() { Convolve(out[:frames], nil, nil, in, scratch, 3, lags) }},
		{"ConvolveMoments", func() { Convolve(out[:frames], out[frames:], out[2*frames:], in, scratch, 3, lags) }},
	} {
		testkit.EachLevel(func(level kernel.Level) {
			b.Run(c.name+"/"+level.String(), func(b *testing.B) {
				for b.Loop() {
					c.run()
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*frames), "ns/frame")
			})
		})
	}
}
