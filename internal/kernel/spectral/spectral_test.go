package spectral

import (
	"maps"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"sort"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/testkit"
)

// problem is a kernel with its input, and the plain definition of its output.
type problem struct {
	run       func() []Row
	want      func(lane int) []float64
	tolerance float64 // absolute up to 1, and relative above
}

// problems builds each kernel's problem. Size 25 gives the shapes of the default analysis.
var problems = map[string]func(random *rand.Rand, size int) problem{
	"Gather": func(random *rand.Rand, size int) problem {
		dst, src, weights := NewRows(16*size), values(random, 500+Lanes), values(random, 16*size)
		offsets := make([]int32, len(dst))
		for i := range offsets {
			offsets[i] = random.Int32N(501)
		}
		g := NewGatherer(offsets, weights)
		return problem{func() []Row { g.Gather(dst, src); return dst }, each(len(dst), func(i, l int) float64 {
			return float64(weights[i] * src[int(offsets[i])+l])
		}), 0}
	},
	"Log2": func(random *rand.Rand, size int) problem {
		x, dst, floor := rows(random, 10*size), NewRows(10*size), Row{1e-8, 1}
		for i := range x {
			for l, v := range x[i] {
				x[i][l] = float32(math.Exp(10 * float64(v)))
			}
		}
		return problem{func() []Row { copy(dst, x); Log2(dst, &floor); return dst }, each(len(x), func(i, l int) float64 {
			return math.Log2(float64(x[i][l] + floor[l]))
		}), 3e-7}
	},
	"Exp2Sum": func(random *rand.Rand, size int) problem {
		x, y, dst := rows(random, 10*size), rows(random, 10*size), NewRows(10*size)
		x[0] = Row{-1000, 1000, 39, -39}
		return problem{func() []Row { copy(dst, x); Exp2Sum(dst, y); return dst }, each(len(x), func(i, l int) float64 {
			return math.Exp2(float64(min(max(x[i][l]+y[i][l], -40), 40)))
		}), 4e-6}
	},
	"AddScaled": func(random *rand.Rand, size int) problem {
		x, y, dst, scale := rows(random, size), rows(random, size), NewRows(size), rows(random, 1)[0]
		return problem{
			func() []Row { copy(dst, x); AddScaled(dst, y, &scale); return dst },
			each(size, func(i, l int) float64 {
				return float64(x[i][l] + scale[l]*y[i][l])
			}),
			1e-6,
		}
	},
	"Dot": func(random *rand.Rand, size int) problem {
		x, y, dst := values(random, size*DotBlock), values(random, size*DotBlock), NewRows(1)
		return problem{func() []Row {
			for l := range Lanes {
				dst[0][l] = Dot(x, y)
			}
			return dst
		}, each(1, func(_, _ int) float64 { return sum(len(x), func(i int) float32 { return x[i] * y[i] }) }), 1e-5}
	},
	"Power": func(random *rand.Rand, size int) problem {
		n := 4 << min(size-1, 7)
		fft, x, z, dst := NewFFT(n), rows(random, n), NewRows(n), NewRows(n/2+1)
		return problem{func() []Row {
			for i := range x {
				z[fft.Place(i)] = x[i]
			}
			fft.Power(dst, z)
			return dst
		}, each(len(dst), func(k, l int) float64 {
			var v complex128
			for i := range x {
				v += cmplx.Rect(float64(x[i][l]), -2*math.Pi*float64(i*k)/float64(n))
			}
			return real(v * cmplx.Conj(v))
		}), 5e-5}
	},
	"Multiply": func(random *rand.Rand, size int) problem {
		height, width := 2*size-1, 10*size+7
		entries, src := values(random, height*width), rows(random, width)
		m := NewMatrix(height, width, func(i, j int) float64 { return float64(entries[i*width+j]) })
		dst := NewRows(m.Height())
		return problem{func() []Row { m.Multiply(dst, src); return dst[:height] }, each(height, func(i, l int) float64 {
			return sum(width, func(j int) float32 { return entries[i*width+j] * src[j][l] })
		}), 3e-5}
	},
	"Solve": func(random *rand.Rand, n int) problem {
		const bins = 100
		r, x, target, spectrum := NewRows(2*n-1+SolvePadding), NewRows(n+1), values(random, n), rows(random, bins)
		for m := range r {
			for l := range Lanes {
				r[m][l] = float32(sum(bins, func(k int) float32 {
					return float32(math.Exp(float64(spectrum[k][l])) * math.Cos(float64(m)*math.Pi*(float64(k)+0.5)/bins))
				}))
				if m >= 2*n-1 {
					r[m][l] = float32(math.NaN())
				}
			}
		}
		solver := NewSolver(target)
		return problem{func() []Row { solver.Solve(x[:n], r, &x[n]); return x }, func(l int) []float64 {
			a, b := mat.NewDense(n, n, nil), mat.NewVecDense(n, nil)
			for i := range n {
				for j := range n {
					a.Set(i, j, float64(r[max(i-j, j-i)][l]+r[i+j][l]))
				}
				a.Set(i, i, a.At(i, i)+ridge*float64(r[0][l]))
				b.SetVec(i, float64(r[i][l]-target[i]*r[0][l]))
			}
			var want mat.VecDense
			if err := want.SolveVec(a, b); err != nil {
				panic(err)
			}
			return append(want.RawVector().Data, mat.Dot(&want, b)/float64(r[0][l]))
		}, 2e-5}
	},
	"Correlate": func(random *rand.Rand, size int) problem {
		dst, window := NewRows(LagBlock*(3*size/2)), 5*size+20
		early, late := len(dst)/2, len(dst)/2+size
		x := rows(random, late+len(dst)/2+window+1)
		norms := NewRows(len(x))
		return problem{func() []Row {
			InverseNorms(norms, x, window)
			Correlate(dst, x, norms, early, late, window)
			return dst
		}, each(len(dst), func(k, l int) float64 {
			dot := func(a, b int) float64 { return sum(window, func(j int) float32 { return x[a+j][l] * x[b+j][l] }) }
			a, b := early-k/2, late+(k+1)/2
			return dot(a, b) / math.Sqrt(dot(a, a)*dot(b, b))
		}), 5e-5}
	},
	"Peaks": func(random *rand.Rand, size int) problem {
		x, weights, dst := rows(random, 12*size), make([]float32, 12*size), NewRows(2*PeakCount)
		for i := range x {
			x[i][0], weights[i] = 1, 0.2+0.1*random.Float32() // lane 0 is flat
		}
		var peaks Peaks
		return problem{func() []Row {
			peaks.Find(x, weights)
			for rank := range PeakCount {
				for l := range Lanes {
					position, score := peaks.At(rank, l)
					dst[2*rank][l], dst[2*rank+1][l] = position/1000, score
				}
			}
			return dst
		}, func(l int) []float64 {
			found := make([][]float64, PeakCount)
			for rank := range found {
				found[rank] = []float64{0, 0}
			}
			for i := len(x) - 2; i > 0; i-- {
				if a, b, c := float64(x[i-1][l]), float64(x[i][l]), float64(x[i+1][l]); a < b && b >= c {
					d := (a - c) / (2 * (a - 2*b + c))
					score := min(max((b+d*(c-a)/2+d*d*(a-2*b+c)/2)*float64(weights[i]), 0), 1)
					found = append(found, []float64{(float64(i) + d) / 1000, math.Floor(score*scoreScale) / scoreScale})
				}
			}
			found = slices.Concat(found[PeakCount:], found[:PeakCount])
			sort.SliceStable(found, func(a, b int) bool { return found[a][1] > found[b][1] })
			return slices.Concat(found[:PeakCount]...)
		}, 3e-6}
	},
}

func values(random *rand.Rand, n int) []float32 {
	x := make([]float32, n)
	for i := range x {
		x[i] = float32(random.NormFloat64())
	}
	return x
}

func rows(random *rand.Rand, n int) []Row {
	x := NewRows(n)
	for i := range x {
		x[i] = Row(values(random, Lanes))
	}
	return x
}

func sum(n int, term func(i int) float32) (total float64) {
	for i := range n {
		total += float64(term(i))
	}
	return total
}

func each(n int, value func(i, lane int) float64) func(lane int) []float64 {
	return func(lane int) []float64 {
		column := make([]float64, n)
		for i := range column {
			column[i] = value(i, lane)
		}
		return column
	}
}

func TestKernelsMatchTheirDefinitions(t *testing.T) {
	for name, build := range problems {
		for _, size := range []int{1, 2, 3, 4, 5, 25} {
			p := build(rand.New(rand.NewPCG(1, uint64(size))), size)
			var results [][]Row
			testkit.EachLevel(func(kernel.Level) { results = append(results, slices.Clone(p.run())) })
			for lane := range Lanes {
				for i, want := range p.want(lane) {
					for level, got := range results {
						if !(math.Abs(float64(got[i][lane])-want) <= p.tolerance*max(1, math.Abs(want))) {
							t.Fatalf("%s, size %d, %v: [%d][%d] = %v, want %v", name, size, kernel.Level(level), i, lane, got[i][lane], want)
						}
					}
				}
			}
			if len(results) > int(kernel.AVX512) && !slices.Equal(results[kernel.AVX2], results[kernel.AVX512]) {
				t.Errorf("%s, size %d: AVX2 and AVX-512 differ", name, size)
			}
		}
	}
}

func TestShortArgumentsPanic(t *testing.T) {
	a, b := NewRows(8), NewRows(9)
	for name, call := range map[string]func(){
		"Gather":       func() { NewGatherer([]int32{1}, []float32{1}).Gather(a[:1], make([]float32, Lanes)) },
		"Exp2Sum":      func() { Exp2Sum(b, a) },
		"AddScaled":    func() { AddScaled(b, a, &Row{}) },
		"Dot":          func() { Dot(a[0][:], a[1][:]) },
		"Power":        func() { NewFFT(16).Power(b, a) },
		"Multiply":     func() { NewMatrix(8, 9, func(_, _ int) float64 { return 0 }).Multiply(a, b) },
		"Solve":        func() { NewSolver(make([]float32, 4)).Solve(a[:4], b, &Row{}) },
		"InverseNorms": func() { InverseNorms(a, b, 1) },
		"Correlate":    func() { Correlate(a, b, b, 4, 4, 1) },
		"Peaks":        func() { new(Peaks).Find(a, nil) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if _, checked := recover().(string); !checked {
					t.Error("the sizes were not checked")
				}
			}()
			call()
		})
	}
}

func BenchmarkKernels(b *testing.B) {
	for _, name := range slices.Sorted(maps.Keys(problems)) {
		p := problems[name](rand.New(rand.NewPCG(1, 1)), 25)
		testkit.EachLevel(func(level kernel.Level) {
			b.Run(name+"/"+level.String(), func(b *testing.B) {
				for b.Loop() {
					p.run()
				}
				b.ReportMetric(float64(Lanes*b.N)/b.Elapsed().Seconds(), "frames/s")
			})
		})
	}
}
