package dense

import (
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/testkit"
)

// fence surrounds each test matrix, and fills the triangles that are out of
// bounds. Reading it spoils a result, and arithmetic on it changes its bits, as
// it is a signalling NaN.
var fence = math.Float64frombits(0x7ff0_0000_0000_beef)

func sameBits(x, y float64) bool { return math.Float64bits(x) == math.Float64bits(y) }

func at(m Matrix, i, j int) float64 { return m.Data[i*m.Stride+j] }

func build(rows, cols int, element func(i, j int) float64) Matrix {
	m := New(rows, cols)
	for i := range rows {
		for j := range cols {
			m.Data[i*cols+j] = element(i, j)
		}
	}
	return m
}

func random(r *rand.Rand, rows, cols int) Matrix {
	return build(rows, cols, func(_, _ int) float64 { return 2*r.Float64() - 1 })
}

func flipped(m Matrix) Matrix {
	return build(m.Cols, m.Rows, func(i, j int) float64 { return at(m, j, i) })
}

func lowerOf(m Matrix) Matrix {
	return build(m.Rows, m.Cols, func(i, j int) float64 {
		if j > i {
			return fence
		}
		return at(m, i, j)
	})
}

// fenced returns a copy of m as a view of a larger matrix, whose stride varies with m's shape.
func fenced(m Matrix) (view, whole Matrix) {
	margin := (m.Rows + m.Cols) % 3
	whole = build(m.Rows+2, m.Cols+3*margin, func(_, _ int) float64 { return fence })
	view = whole.View(1, margin, m.Rows, m.Cols)
	for i := range m.Rows {
		copy(view.Row(i), m.Row(i))
	}
	return view, whole
}

func strided(m Matrix) Matrix {
	view, _ := fenced(m)
	return view
}

// verify checks at each level that f turns a view of start into want, and leaves the fence.
func verify(t *testing.T, name string, start, want Matrix, tolerance float64, f func(Matrix)) {
	t.Helper()
	_, want = fenced(want)
	var previous Matrix
	testkit.EachLevel(func(level kernel.Level) {
		view, got := fenced(start)
		f(view)
		for i, w := range want.Data {
			if g := got.Data[i]; !sameBits(g, w) && !(math.Abs(g-w) <= tolerance) {
				t.Fatalf("%s, %v, %d×%d: element %d is %v, want %v", name, level, start.Rows, start.Cols, i, g, w)
			}
		}
		if level == kernel.AVX512 && !slices.EqualFunc(got.Data, previous.Data, sameBits) {
			t.Fatalf("%s, %d×%d: AVX2 and AVX-512 differ", name, start.Rows, start.Cols)
		}
		previous = got
	})
}

func slowProduct(c Matrix, alpha float64, a, b Matrix) Matrix {
	return build(c.Rows, c.Cols, func(i, j int) (sum float64) {
		for k := range a.Cols {
			sum += at(a, i, k) * at(b, k, j)
		}
		return at(c, i, j) + alpha*sum
	})
}

func slowCholesky(a Matrix) Matrix {
	l := lowerOf(a)
	for i := range l.Rows {
		row := l.Row(i)
		for j := range i + 1 {
			for k := range j {
				row[j] -= row[k] * at(l, j, k)
			}
			if j < i {
				row[j] /= at(l, j, j)
			}
		}
		row[i] = math.Sqrt(row[i])
	}
	return l
}

func slowSolve(l, b Matrix, upper bool) Matrix {
	x, n := build(b.Rows, b.Cols, func(i, j int) float64 { return at(b, i, j) }), l.Rows
	for step := range n {
		i, first, end := step, 0, step
		if upper {
			i, first, end = n-1-step, n-step, n
		}
		row := x.Row(i)
		for k := first; k < end; k++ {
			for j, v := range x.Row(k) {
				row[j] -= at(l, max(i, k), min(i, k)) * v
			}
		}
		for j := range row {
			row[j] /= at(l, i, i)
		}
	}
	return x
}

// covariance returns a Gaussian kernel on random points, with noise.
func covariance(r *rand.Rand, n int) Matrix {
	points := random(r, n, 2)
	a := build(n, n, func(i, j int) float64 {
		return math.Exp(
			-4 * (math.Pow(at(points, i, 0)-at(points, j, 0), 2) + math.Pow(at(points, i, 1)-at(points, j, 1), 2)),
		)
	})
	for i := range n {
		a.Row(i)[i] += 0.5
	}
	return a
}

func TestProducts(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	shapes := [][3]int{{0, 0, 0}, {0, 3, 4}, {3, 0, 4}, {3, 4, 0}, {1, 1, 1}, {53, 259, 197}, {17, 600, 26}, {200, 9, 390}}
	for cols := range 2*tileCols + 2 {
		shapes = append(shapes, [3]int{1 + r.IntN(60), 1 + r.IntN(40), cols})
	}
	for _, shape := range shapes {
		rows, depth, cols := shape[0], shape[1], shape[2]
		a, b, c, alpha := strided(
			random(r, rows, depth),
		), strided(
			random(r, depth, cols),
		), random(
			r,
			rows,
			cols,
		), r.NormFloat64()
		aT, bT, want := strided(flipped(a)), strided(flipped(b)), slowProduct(c, alpha, a, b)
		verify(t, "AddProduct", c, want, 1e-12, func(c Matrix) { AddProduct(c, alpha, a, b) })
		verify(t, "AddProductNT", c, want, 1e-12, func(c Matrix) { AddProductNT(c, alpha, a, bT) })
		verify(t, "AddProductTN", c, want, 1e-12, func(c Matrix) { AddProductTN(c, alpha, aT, b) })

		c = random(r, cols, cols)
		verify(
			t,
			"AddGram",
			lowerOf(c),
			lowerOf(slowProduct(c, alpha, bT, b)),
			1e-11,
			func(c Matrix) { AddGram(c, alpha, b) },
		)
	}
}

func TestCopies(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for _, rows := range []int{0, 1, 4, 7, 70} {
		for _, cols := range []int{0, 3, 4, 9, 133} {
			m := strided(random(r, rows, cols))
			verify(t, "Transposed", New(cols, rows), flipped(m), 0, func(c Matrix) { assign(c, m.Transposed()) })
			verify(t, "transpose", New(cols, rows), flipped(m), 0, func(c Matrix) { transpose(c, m) })
			verify(t, "Clone", m, m, 0, func(c Matrix) { clear(c.Clone().Data) })
			verify(t, "Clone", New(rows, cols), m, 0, func(c Matrix) { assign(c, m.Clone()) })
		}
	}
}

func TestFactorsAndSolves(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for _, n := range []int{0, 1, 2, 5, 6, 7, 12, 13, 31, 50, 96, 97, 131, 295} {
		a := covariance(r, n)
		l := strided(slowCholesky(a))
		verify(t, "Cholesky", lowerOf(a), l, 1e-12, func(a Matrix) {
			if !Cholesky(a) {
				t.Errorf("Cholesky refuses a covariance of size %d", n)
			}
		})
		widths := []int{0, 1, 26, 1 + r.IntN(40)}
		if n < 100 {
			widths = append(widths, blockCols+5)
		}
		for _, cols := range widths {
			b := random(r, n, cols)
			verify(t, "SolveLower", b, slowSolve(l, b, false), 1e-12, func(b Matrix) { SolveLower(l, b) })
			verify(t, "SolveUpper", b, slowSolve(l, b, true), 1e-12, func(b Matrix) { SolveUpper(l, b) })
			verify(t, "Solve", b, slowSolve(l, slowSolve(l, b, false), true), 1e-12, func(b Matrix) { Solve(l, b) })
		}
		identity := New(n, n)
		AddDiagonal(identity, 1)
		verify(t, "Inverse", identity, slowSolve(l, slowSolve(l, identity, false), true), 1e-12, func(c Matrix) {
			inverse := Inverse(l)
			if !slices.Equal(inverse.Data, flipped(inverse).Data) {
				t.Errorf("the inverse of size %d is not symmetric", n)
			}
			assign(c, inverse)
		})
	}
}

func TestCholeskyRefuses(t *testing.T) {
	good := covariance(rand.New(rand.NewPCG(4, 4)), 110)
	testkit.EachLevel(func(level kernel.Level) {
		for _, place := range [][2]int{{0, 0}, {50, 3}, {109, 0}, {109, 108}, {109, 109}} {
			for _, v := range []float64{-100, math.NaN(), math.Inf(1)} {
				a := good.Clone()
				a.Row(place[0])[place[1]] = v
				if Cholesky(a) {
					t.Errorf("%v: Cholesky accepts %v at %v", level, v, place)
				}
			}
		}
		if Cholesky(New(3, 3)) || !Cholesky(good.Clone()) {
			t.Errorf("%v: Cholesky accepts zeros, or a refusal spoils the next call", level)
		}
	})
}

func TestLogDet(t *testing.T) {
	a := Matrix{2, 2, 2, []float64{4, 2, 2, 10}}
	if got := LogDet(slowCholesky(a)); math.Abs(got-math.Log(36)) > 1e-15 || LogDet(Matrix{}) != 0 {
		t.Errorf("LogDet is %v, want log 36, and %v for no rows", got, LogDet(Matrix{}))
	}
}

func TestVectors(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	for n := range 140 {
		x, y := strided(random(r, 1, n)), strided(random(r, 1, n))
		verify(t, "Axpy", y, build(1, n, func(_, j int) float64 { return at(y, 0, j) + 0.3*at(x, 0, j) }), 1e-15,
			func(y Matrix) { Axpy(y.Row(0), 0.3, x.Row(0)) })
		verify(t, "Exp", x, build(1, n, func(_, j int) float64 { return math.Exp(at(x, 0, j)) }), 1e-15,
			func(x Matrix) { Exp(x.Row(0)) })
		verify(t, "Dot", New(1, 1), slowProduct(New(1, 1), 1, x, flipped(y)), 1e-13,
			func(c Matrix) { c.Data[0] = Dot(x.Row(0), y.Row(0)) })
	}
}

func TestExpOverItsRange(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 6))
	x := build(1, 20000, func(_, _ int) float64 { return -708 + 1417*r.Float64() })
	verify(t, "Exp over math.Exp", x, build(1, x.Cols, func(_, _ int) float64 { return 1 }), 1e-15, func(c Matrix) {
		Exp(c.Row(0))
		for j, v := range x.Data {
			c.Data[j] /= math.Exp(v)
		}
	})
	inf := math.Inf(1)
	testkit.EachLevel(func(level kernel.Level) {
		got := []float64{math.NaN(), 0, -708.06, -745, -1e300, -inf, 709.8, 1e300, inf}
		Exp(got)
		if !math.IsNaN(got[0]) || !slices.Equal(got[1:], []float64{1, 0, 0, 0, 0, inf, inf, inf}) {
			t.Errorf("%v: Exp at the extremes gives %v", level, got)
		}
	})
}

func TestMisfitsPanic(t *testing.T) {
	square, wide, short := New(8, 8), New(8, 9), Matrix{8, 8, 8, make([]float64, 63)}
	for name, f := range map[string]func(){
		"product":    func() { AddProduct(New(8, 8), 1, wide, square) },
		"short data": func() { AddProduct(short, 1, square, square) },
		"transposed": func() { short.Transposed() },
		"view":       func() { wide.View(0, 2, 1, 8) },
		"Cholesky":   func() { Cholesky(wide) },
		"solve":      func() { SolveLower(square, New(9, 1)) },
		"Axpy":       func() { Axpy(square.Row(0), 1, wide.Row(0)) },
		"Dot":        func() { Dot(wide.Row(0), square.Row(0)) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			f()
		})
	}
}

func TestConcurrentCallsAgree(t *testing.T) {
	a := covariance(rand.New(rand.NewPCG(7, 7)), 150)
	invert := func() []float64 {
		l := a.Clone()
		Cholesky(l)
		return Inverse(l).Data
	}
	want := invert()
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() {
			if !slices.Equal(invert(), want) {
				t.Error("a concurrent call gives other bits")
			}
		})
	}
	group.Wait()
}
