package dense

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
)

// beside times a routine and gonum's, which uses several cores unless -cpu is 1.
func beside(b *testing.B, name string, flops int, ours, gonum func()) {
	for i, f := range []func(){ours, gonum} {
		b.Run(name+"/"+[]string{"dense", "gonum"}[i], func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				f()
			}
			b.ReportMetric(float64(flops)*float64(b.N)/float64(b.Elapsed()), "GFLOPS")
		})
	}
}

func general(m Matrix) blas64.General {
	return blas64.General{Rows: m.Rows, Cols: m.Cols, Stride: m.Stride, Data: m.Data}
}

func symmetric(m Matrix) blas64.Symmetric {
	return blas64.Symmetric{Uplo: blas.Lower, N: m.Rows, Stride: m.Stride, Data: m.Data}
}

func triangular(m Matrix) blas64.Triangular {
	return blas64.Triangular{Uplo: blas.Lower, Diag: blas.NonUnit, N: m.Rows, Stride: m.Stride, Data: m.Data}
}

func BenchmarkProducts(b *testing.B) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, shape := range [][3]int{{512, 512, 512}, {1000, 512, 26}, {17, 1000, 26}, {100, 10000, 20}} {
		m, k, n := shape[0], shape[1], shape[2]
		x, y, c := random(r, m, k), random(r, k, n), New(m, n)
		xT, yT, name := x.Transposed(), y.Transposed(), fmt.Sprintf("%dx%dx%d/", m, k, n)
		gemm := func(tA, tB blas.Transpose, x, y Matrix) func() {
			return func() { blas64.Gemm(tA, tB, 1, general(x), general(y), 1, general(c)) }
		}
		beside(b, name+"NN", 2*m*k*n, func() { AddProduct(c, 1, x, y) }, gemm(blas.NoTrans, blas.NoTrans, x, y))
		beside(b, name+"NT", 2*m*k*n, func() { AddProductNT(c, 1, x, yT) }, gemm(blas.NoTrans, blas.Trans, x, yT))
		beside(b, name+"TN", 2*m*k*n, func() { AddProductTN(c, 1, xT, y) }, gemm(blas.Trans, blas.NoTrans, xT, y))
	}
}

// The times include copying the operand that a routine overwrites.
func BenchmarkFactors(b *testing.B) {
	r := rand.New(rand.NewPCG(2, 2))
	for _, n := range []int{100, 512, 1500} {
		a, work, name := covariance(r, n), New(n, n), fmt.Sprint(n, "/")
		l := a.Clone()
		Cholesky(l)
		beside(b, name+"Gram", n*n*n, func() { AddGram(work, 1, a) },
			func() { blas64.Syrk(blas.Trans, 1, general(a), 1, symmetric(work)) })
		beside(b, name+"Cholesky", n*n*n/3, func() { assign(work, a); Cholesky(work) },
			func() { assign(work, a); lapack64.Potrf(symmetric(work)) })
		beside(b, name+"Inverse", 2*n*n*n/3, func() { Inverse(l) }, func() { lapack64.Potri(triangular(l.Clone())) })
		for _, cols := range []int{1, 26, n} {
			y, x := random(r, n, cols), New(n, cols)
			trsm := func(t blas.Transpose) func() {
				return func() { assign(x, y); blas64.Trsm(blas.Left, t, 1, triangular(l), general(x)) }
			}
			beside(
				b,
				fmt.Sprint(name, "SolveLower", cols),
				n*n*cols,
				func() { assign(x, y); SolveLower(l, x) },
				trsm(blas.NoTrans),
			)
			beside(
				b,
				fmt.Sprint(name, "SolveUpper", cols),
				n*n*cols,
				func() { assign(x, y); SolveUpper(l, x) },
				trsm(blas.Trans),
			)
		}
	}
}

func BenchmarkExp(b *testing.B) {
	x, work := random(rand.New(rand.NewPCG(3, 3)), 1, 1000).Data, make([]float64, 1000)
	for b.Loop() {
		copy(work, x)
		Exp(work)
	}
}
