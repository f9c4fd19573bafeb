package split

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/testkit"
)

var widths = []int{16, 48, 160, 336}

func fill[T any](n int, value func() T) []T {
	values := make([]T, n)
	for i := range values {
		values[i] = value()
	}
	return values
}

func integers(r *rand.Rand, n int) []float64 {
	return fill(n, func() float64 { return float64(r.IntN(2000) - 1000) })
}

func randomTerms(r *rand.Rand, count, rows int) []Term {
	return fill(count, func() Term {
		return Term{r.Uint64() & r.Uint64() & r.Uint64() >> r.IntN(65), r.Int64N(int64(rows - Classes + 1)), -r.Int64N(2)}
	})
}

func eachSelected(term Term, width int, visit func(at, column int)) {
	for class := range Classes {
		for column := 0; term.Classes>>class&1 != 0 && column < width; column++ {
			visit((int(term.First)+class)*width+column, column)
		}
	}
}

// check runs a kernel at every level. The vector levels must agree to the bit.
func check(t *testing.T, name any, want []float64, tolerance float64, run func() []float64) {
	t.Helper()
	var previous []float64
	testkit.EachLevel(func(level kernel.Level) {
		got := run()
		if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= tolerance }) {
			t.Errorf("%v, %v: got %.200s, want %.200s", name, level, fmt.Sprint(got), fmt.Sprint(want))
		}
		if level == kernel.AVX512 && !slices.Equal(got, previous) {
			t.Errorf("%v: AVX2 and AVX-512 differ", name)
		}
		previous = got
	})
}

func TestRound(t *testing.T) {
	const step, guard = 0x1p-20, 7
	r := rand.New(rand.NewPCG(1, 1))
	for dim := 1; dim < 30; dim++ {
		means, variances, offsets, scales := fill(
			dim,
			r.Float32,
		), fill(
			dim,
			r.Float32,
		), fill(
			dim,
			r.Float64,
		), fill(
			dim,
			r.Float64,
		)
		want := slices.Repeat([]float64{guard}, 2*dim+2)
		for d := range dim {
			m := float64(means[d]) - offsets[d]
			want[d] = math.Round(3.3*m*scales[d]/step) * step
			want[dim+1+d] = math.Round(3.3*(float64(variances[d])+m*m)*scales[d]*scales[d]/step) * step
		}
		check(t, dim, want, 0, func() []float64 {
			got := slices.Repeat([]float64{guard}, 2*dim+2)
			Round(got, got[dim+1:], means, variances, offsets, scales, 3.3, 0x1.8p52*step)
			return got
		})
	}
}

func TestScatter(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 1))
	for _, width := range widths {
		firsts, members := []int32{0, 5, 36}, fill(20, func() int32 { return r.Int32N(30) })
		table, rows := integers(r, 100*width), integers(r, 30*width)
		classes := fill(30*len(firsts), func() uint8 { return uint8(r.IntN(Classes)) })
		want := slices.Clone(table)
		for i, member := range members {
			for f, first := range firsts {
				for column := range width {
					want[(int(first)+int(classes[int(member)*len(firsts)+f]))*width+column] += rows[i*width+column]
				}
			}
		}
		check(t, width, want, 0, func() []float64 {
			got := slices.Clone(table)
			Scatter(got, rows, width, members, classes, firsts)
			return got
		})
	}
}

func TestSumAndSubtract(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 1))
	for _, width := range widths {
		table, part, terms := integers(r, 100*width), integers(r, 100*width), randomTerms(r, 40, 100)
		sums, difference := make([]float64, 41*width), slices.Clone(table)
		for i, term := range terms {
			if i > 0 && term.Carry != 0 {
				copy(sums[i*width:], sums[(i-1)*width:][:width])
			}
			eachSelected(term, width, func(at, column int) {
				sums[i*width+column] += table[at]
				difference[at] -= part[at]
			})
		}
		check(t, width, sums, 0, func() []float64 {
			got := append(integers(r, 40*width), make([]float64, width)...)
			Sum(got, table, width, terms)
			return got
		})
		check(t, width, difference, 0, func() []float64 {
			got := slices.Clone(table)
			Subtract(got, part, width, terms)
			return got
		})
	}
}

func logVariance(n, sum, square, floor float64) float64 {
	if n == 0 {
		return math.Log(floor)
	}
	return math.Log(max(square/n-sum*sum/n/n, floor))
}

// randomBlocks returns rows of one block, of which the first is empty, and a total equal to the second.
func randomBlocks(r *rand.Rand, count, half int) (sums, total, floor []float64) {
	sums = fill(count*2*half, r.Float64)
	for row := range slices.Chunk(sums, 2*half) {
		row[CountAt], row[half+CountAt] = 1+r.Float64(), 0
	}
	clear(sums[:2*half])
	total = sums[2*half:][:2*half]
	for i := range total {
		total[i] *= 3
	}
	return sums, total, fill(half, func() float64 { return 0.01 + r.Float64()/10 })
}

func TestLogVariances(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 1))
	for _, half := range []int{8, 24, 80} {
		sums, total, floor := randomBlocks(r, 9, half)
		picks := []int32{8, 0, 1, 3, 4}
		want := make([]float64, 8*len(picks))
		for i, pick := range picks {
			row := sums[int(pick)*2*half:]
			for d := range half {
				want[8*i+d%4] += logVariance(row[CountAt], row[d], row[half+d], floor[d])
				want[8*i+4+d%4] += logVariance(total[CountAt]-row[CountAt], total[d]-row[d], total[half+d]-row[half+d], floor[d])
			}
		}
		check(t, half, want, 1e-10, func() []float64 {
			got := make([]float64, len(want))
			LogVariances(got, sums, 2*half, picks, total, floor)
			return got
		})
	}
}

// randomColumns has an empty row, and Gaussians that are all voiced and all unvoiced.
func randomColumns(r *rand.Rand) (*Columns, *[Unit]float64) {
	var columns Columns
	var total [Unit]float64
	for j := range columns {
		copy(columns[j][1:], fill(Batch, r.Float64))
		total[j] = 1
	}
	for i := 1; i < Batch; i++ {
		columns[0][i]++
	}
	total[0] = 4
	columns[2][1] = 0
	columns[0][2], columns[2][2] = 1, 1
	return &columns, &total
}

func TestNarrow(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 1))
	for _, c := range []struct{ gaussians, dim, spaces, count int }{
		{3, 1, 1, 64}, {1, 5, 0, 13}, {1, 7, 0, 1}, {2, 3, 1, 7}, {7, 1, 0, 40},
	} {
		columns, total := randomColumns(r)
		floor := fill(c.gaussians*c.dim, func() float64 { return 0.01 + r.Float64()/10 })
		want := make([]float64, c.count)
		for i := range want {
			for _, at := range []func(int) float64{
				func(j int) float64 { return columns[j][i] },
				func(j int) float64 { return total[j] - columns[j][i] },
			} {
				for g := range c.gaussians {
					start := 2 + g*(c.spaces+2*c.dim)
					n := at(start * c.spaces)
					for d := range c.dim {
						want[i] -= 0.5 * n * logVariance(n, at(start+c.spaces+2*d), at(start+c.spaces+2*d+1), floor[g*c.dim+d])
					}
					for _, count := range []float64{n, at(0) - n} {
						if count > 0 {
							want[i] += count * math.Log(count/at(0))
						}
					}
				}
			}
		}
		check(t, c, want, 1e-9, func() []float64 {
			var got [Batch]float64
			Narrow(&got, columns, c.count, total, floor, c.gaussians, c.dim, c.spaces == 1)
			return got[:c.count]
		})
	}
}

func TestBoundsAreChecked(t *testing.T) {
	table, row := make([]float64, Classes*Unit), make([]float64, Unit)
	for name, call := range map[string]func(){
		"member": func() { Scatter(table, row, Unit, []int32{1}, []uint8{0}, []int32{0}) },
		"family": func() { Scatter(table, row, Unit, []int32{0}, []uint8{0}, []int32{1}) },
		"width":  func() { Sum(table, table, 8, nil) },
		"term":   func() { Sum(row, table, Unit, []Term{{First: 1}}) },
		"sums":   func() { Sum(row, table, Unit, make([]Term, 2)) },
		"part":   func() { Subtract(table, row, Unit, make([]Term, 1)) },
		"pick":   func() { LogVariances(table, row, Unit, []int32{1}, row, row[:8]) },
		"layout": func() { Narrow(new([Batch]float64), new(Columns), 1, new([Unit]float64), row, 1, 8, false) },
	} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("a bad %s was accepted", name)
				}
			}()
			call()
		}()
	}
}

func BenchmarkKernels(b *testing.B) {
	const families, classes, count = 35, 24, 64
	r := rand.New(rand.NewPCG(6, 1))
	run := func(name string, rows int, f func()) {
		testkit.EachLevel(func(level kernel.Level) {
			b.Run(name+"/"+level.String(), func(b *testing.B) {
				for b.Loop() {
					f()
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*rows), "ns/row")
			})
		})
	}
	picks, firsts := make([]int32, count), make([]int32, families)
	for i := range picks {
		picks[i], firsts[i%families] = int32(i), int32(i%families*classes)
	}
	for _, width := range []int{16, 160} {
		table, rows := integers(r, (families*classes+Classes)*width), integers(r, count*width)
		class, terms := fill(
			count*families,
			func() uint8 { return uint8(r.IntN(classes)) },
		), randomTerms(
			r,
			count,
			families*classes,
		)
		run(fmt.Sprint("Scatter", width), count, func() { Scatter(table, rows, width, picks, class, firsts) })
		run(fmt.Sprint("Sum", width), count, func() { Sum(rows, table, width, terms) })
		run(fmt.Sprint("Subtract", width), count, func() { Subtract(table, table, width, terms) })
	}
	sums, total, floor := randomBlocks(r, count, 80)
	out, moments := make([]float64, 8*count), fill(75, r.Float32)
	columns, narrowTotal := randomColumns(r)
	run("Round", 1, func() { Round(out, out[80:], moments, moments, floor, floor, 3, 1e6) })
	run("LogVariances", count, func() { LogVariances(out, sums, 160, picks, total, floor) })
	run("Narrow", Batch, func() { Narrow((*[Batch]float64)(out), columns, Batch, narrowTotal, floor, 3, 1, true) })
}
