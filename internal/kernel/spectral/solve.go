package spectral

import "github.com/tutti-speech/tutti/internal/kernel"

const (
	// SolvePadding is how many rows Solve reads past those that it uses.
	SolvePadding = 3

	// ridge exceeds the rounding errors of a float32 factorisation.
	ridge = 1e-4
)

// Solver solves Toeplitz-plus-Hankel systems by LDLᵀ factorisation. It owns
// scratch memory.
type Solver struct {
	target       []float32
	columns, row []Row
}

// NewSolver returns a Solver of len(target) unknowns.
func NewSolver(target []float32) *Solver {
	n := len(target)
	return &Solver{target, NewRows(n * (n + SolvePadding)), NewRows(n)}
}

// Solve finds x with A x = b, and sets decrement = x·b / r[0], where
//
//	A[i][j] = r[|i-j|] + r[i+j], plus ridge·r[0] where i = j
//	b[i]    = r[i] - target[i]·r[0]
//
// r must hold the cosine moments of a positive function.
func (s *Solver) Solve(x, r []Row, decrement *Row) {
	require(len(x) == len(s.target) && len(r) >= 2*len(x)-1+SolvePadding)
	switch kernel.Active {
	case kernel.AVX512:
		solveAVX512(x, r, s.columns, s.row, s.target, decrement, ridge)
	case kernel.AVX2:
		solveAVX2(x, r, s.columns, s.row, s.target, decrement, ridge)
	default:
		s.solvePortable(x, r, decrement)
	}
}

func (s *Solver) solvePortable(x, r []Row, decrement *Row) {
	n, u := len(x), s.columns // u[j*n+i] is (L·D)[i][j], or 1/D where i = j
	*decrement = Row{}
	for j := range n {
		column := u[j*n : (j+1)*n]
		for l := range Lanes {
			x[j][l] = r[j][l] - s.target[j]*r[0][l]
			for i := j; i < n; i++ {
				column[i][l] = r[i-j][l] + r[i+j][l]
			}
		}
		for k := range j {
			var factor Row
			for l := range Lanes {
				factor[l] = -u[k*n+j][l] * u[k*n+k][l]
			}
			addProduct(&x[j], &x[k], &factor)
			AddScaled(column[j:], u[k*n+j:(k+1)*n], &factor)
		}
		for l, r0 := range &r[0] {
			column[j][l] = 1 / (max(column[j][l], 0) + ridge*r0)
			decrement[l] += x[j][l] * column[j][l] * x[j][l] / r0
		}
	}
	for j := n - 1; j >= 0; j-- {
		var sum Row
		for i := j + 1; i < n; i++ {
			addProduct(&sum, &u[j*n+i], &x[i])
		}
		for l := range Lanes {
			x[j][l] = (x[j][l] - sum[l]) * u[j*n+j][l]
		}
	}
}
