package gp

import (
	"context"
	"errors"

	"github.com/tutti-speech/tutti/internal/kernel/dense"
	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/wire"
)

// Problem is a regression under the partially independent conditional (PIC) approximation:
// exact within a block, and through the inducing points Z between blocks.
// With K_ZZ = RRᵀ and V_s = R⁻¹K_Zs, which keeps the sums well conditioned:
//
//	Accumulate  L_s = K_ss + noise - V_sᵀV_s      B = Σ V_s L_s⁻¹ V_sᵀ      r = Σ V_s L_s⁻¹ y_s
//	Estimate    w = (I + B)⁻¹ r
//	BlockWeights       p_s = L_s⁻¹ (y_s - V_sᵀw)         u_s = R⁻ᵀ (w - V_s p_s)
//
// The mean at a new point of block s is K_*Z u_s + K_*s p_s.
type Problem struct {
	Script   *Script
	Examples *Examples
	Prior    *Prior
}

// jitter is added to the diagonal of K_ZZ.
const jitter = 1e-5

var errNotPositive = errors.New("a covariance is not positive definite")

// Sums are the additive statistics of a Problem. The zero value is empty.
type Sums struct{ precision, rhs dense.Matrix } // B's lower triangle, and r

// Weights are u_s and p_s of some blocks in turn, or the w that they all share.
type Weights []float32

// factored is a block with its L_s.
type factored struct {
	factor     dense.Matrix // of L_s
	projection dense.Matrix // V_s
	outputs    dense.Matrix
}

func (p Problem) covers(first, end int) bool {
	return p.Prior != nil && p.Examples.fits(p.Script) && p.Prior.fits(p.Script) &&
		first >= 0 && end <= p.Examples.Blocks()
}

// eachBlock calls f with R and each factored block.
func (p Problem) eachBlock(ctx context.Context, first, end int, f func(root dense.Matrix, b factored)) error {
	e, k := p.Examples, p.Prior.kernel
	inducing := k.sample(p.Script, p.Prior.inducing)
	root := k.covariance(inducing, inducing)
	dense.AddDiagonal(root, jitter)
	if !dense.Cholesky(root) {
		return errNotPositive
	}
	for b := first; b < end; b++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		own := e.block(b)
		s := k.sample(p.Script, e.points.slice(own.from, own.to))
		block := factored{
			projection: k.covariance(s, inducing).Transposed(),
			outputs:    toMatrix(e.outputs[own.from*e.size():own.to*e.size()], e.size()),
		}
		dense.SolveLower(root, block.projection)
		block.factor, _ = k.noisyCovariance(s)
		dense.AddGram(block.factor, -1, block.projection)
		if !dense.Cholesky(block.factor) {
			return errNotPositive
		}
		f(root, block)
	}
	return nil
}

func toMatrix(values []float32, cols int) dense.Matrix {
	m := dense.New(len(values)/cols, cols)
	for i, v := range values {
		m.Data[i] = float64(v)
	}
	return m
}

func (w Weights) appendMatrix(m dense.Matrix) Weights {
	for _, v := range m.Data {
		w = append(w, float32(v))
	}
	return w
}

// Accumulate returns the sums of the blocks from first to end-1.
func (p Problem) Accumulate(ctx context.Context, first, end int) (Sums, error) {
	if !p.covers(first, end) {
		return Sums{}, errOtherScript
	}
	m := p.Prior.inducing.len()
	sums := Sums{dense.New(m, m), dense.New(m, p.Examples.size())}
	err := p.eachBlock(ctx, first, end, func(_ dense.Matrix, b factored) {
		whitened := b.projection.Transposed()
		dense.SolveLower(b.factor, whitened)
		dense.SolveLower(b.factor, b.outputs)
		dense.AddGram(sums.precision, 1, whitened)
		dense.AddProductTN(sums.rhs, 1, whitened, b.outputs)
	})
	return sums, err
}

// Add adds other to s. The order of additions decides the last bits.
func (s *Sums) Add(other Sums) error {
	if s.rhs.Cols == 0 {
		*s = Sums{other.precision.Clone(), other.rhs.Clone()}
		return nil
	}
	if s.rhs.Rows != other.rhs.Rows || s.rhs.Cols != other.rhs.Cols {
		return errors.New("the sums belong to different processes")
	}
	dense.Axpy(s.precision.Data, 1, other.precision.Data)
	dense.Axpy(s.rhs.Data, 1, other.rhs.Data)
	return nil
}

// Estimate returns w.
func (s *Sums) Estimate() (Weights, error) {
	factor, w := s.precision.Clone(), s.rhs.Clone()
	dense.AddDiagonal(factor, 1)
	if !dense.Cholesky(factor) {
		return nil, errNotPositive
	}
	dense.Solve(factor, w)
	return Weights{}.appendMatrix(w), nil
}

// BlockWeights returns the weights of the blocks from first to end-1, given w.
func (p Problem) BlockWeights(ctx context.Context, shared Weights, first, end int) (weights Weights, err error) {
	if !p.covers(first, end) || len(shared) != p.Prior.inducing.len()*p.Examples.size() {
		return nil, errOtherScript
	}
	w := toMatrix(shared, p.Examples.size())
	err = p.eachBlock(ctx, first, end, func(root dense.Matrix, b factored) {
		local, global := b.outputs, w.Clone()
		dense.AddProductTN(local, -1, b.projection, w)
		dense.Solve(b.factor, local)
		dense.AddProduct(global, -1, b.projection, local)
		dense.SolveUpper(root, global)
		weights = weights.appendMatrix(global).appendMatrix(local)
	})
	return weights, err
}

var (
	sumsFormat    = wire.Format{Name: "sum over blocks", Magic: "TUTTIpic", Version: 1}
	weightsFormat = wire.Format{Name: "list of weights", Magic: "TUTTIwei", Version: 1}
)

// Encode returns the stored form.
func (s *Sums) Encode() []byte {
	triangle := make([][]float64, s.precision.Rows)
	for m := range triangle {
		triangle[m] = s.precision.Row(m)[:m+1]
	}
	w := sumsFormat.NewWriter(4*len(s.precision.Data) + 9*len(s.rhs.Data))
	w.Int(s.rhs.Rows)
	w.Int(s.rhs.Cols)
	wire.PutSlice(w, triangle...)
	wire.PutSlice(w, s.rhs.Data)
	return w.Bytes()
}

// DecodeSums reads what Encode wrote. The sums share data's memory.
func DecodeSums(data []byte) (Sums, error) {
	r := sumsFormat.NewReader(data)
	m := r.IntIn(0, maxPoints)
	outputs := r.IntIn(1, maxOutputs)
	triangle := wire.Slice[float64](r)
	rhs := wire.Slice[float64](r)
	const limit = maxMagnitude * maxMagnitude
	r.Check(len(triangle) == m*(m+1)/2 && len(rhs) == m*outputs &&
		numeric.Bounded(limit, triangle...) && numeric.Bounded(limit, rhs...), "its numbers are malformed")
	if err := r.Close(); err != nil {
		return Sums{}, err
	}
	s := Sums{dense.New(m, m), dense.Matrix{Rows: m, Cols: outputs, Stride: outputs, Data: rhs}}
	for i := range m {
		triangle = triangle[copy(s.precision.Row(i)[:i+1], triangle):]
	}
	return s, nil
}

// Encode returns the stored form.
func (w Weights) Encode() []byte {
	out := weightsFormat.NewWriter(4*len(w) + 8)
	wire.PutSlice(out, w)
	return out.Bytes()
}

// DecodeWeights reads what Encode wrote. The weights share data's memory.
func DecodeWeights(data []byte) (Weights, error) {
	r := weightsFormat.NewReader(data)
	w := wire.Slice[float32](r)
	r.Check(numeric.Bounded(maxMagnitude, w...), "a weight is out of range")
	return w, r.Close()
}
