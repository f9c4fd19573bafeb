package gplvm

import (
	"math"
	"slices"

	"github.com/tutti-speech/tutti/internal/kernel/dense"
	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/wire"
)

var (
	pointsFormat   = wire.Format{Name: "list of points", Magic: "TUTTIlvy", Version: 1}
	shardFormat    = wire.Format{Name: "shard of a latent space", Magic: "TUTTIlvp", Version: 1}
	sumsFormat     = wire.Format{Name: "set of psi statistics", Magic: "TUTTIlvs", Version: 1}
	adjointsFormat = wire.Format{Name: "set of adjoints", Magic: "TUTTIlva", Version: 1}
	gradientFormat = wire.Format{Name: "gradient of a latent space", Magic: "TUTTIlvg", Version: 1}
	spaceFormat    = wire.Format{Name: "latent space", Magic: "TUTTIlvm", Version: 1}
	resultFormat   = wire.Format{Name: "fit of a latent space", Magic: "TUTTIlvr", Version: 1}
)

// maxStored bounds stored numbers, so that products of a few stay finite.
const maxStored = 1e90

func putMatrix(w *wire.Writer, m dense.Matrix) {
	w.Int(m.Cols)
	wire.PutSlice(w, rowsOf(m)...)
}

func readNumbers(r *wire.Reader) []float64 {
	values := slices.Clone(wire.Slice[float64](r))
	r.Check(numeric.Bounded(maxStored, values...), "a number is out of range")
	return values
}

func readMatrix(r *wire.Reader, maxRows, maxCols int) dense.Matrix {
	cols, data := r.IntIn(1, maxCols), readNumbers(r)
	r.Check(len(data) > 0 && len(data)%cols == 0 && len(data)/cols <= maxRows, "a matrix has an impossible shape")
	return dense.Matrix{Rows: len(data) / cols, Cols: cols, Stride: cols, Data: data}
}

const mismatch = "its parts do not fit together"

func (k kernel) put(w *wire.Writer) {
	wire.PutSlice(w, k.weights)
	putMatrix(w, k.inducing)
}

func readKernel(r *wire.Reader) kernel {
	k := kernel{readNumbers(r), readMatrix(r, maxInducing, maxDimensions)}
	r.Check(len(k.weights) == k.inducing.Cols && slices.Min(k.weights) > 0 &&
		numeric.Bounded(maxParameter, k.inducing.Data...), "its kernel is impossible")
	return k
}

func (a *Adjoints) put(w *wire.Writer) {
	putMatrix(w, a.cross)
	wire.PutSlice(w, a.pairs)
}

// readAdjoints also reads the sums that they are the adjoints of.
func readAdjoints(r *wire.Reader) Adjoints {
	a := Adjoints{readMatrix(r, maxInducing, maxOutputs), readNumbers(r)}
	r.Check(len(a.pairs) == pairCount(a.cross.Rows), mismatch)
	return a
}

func (y Points) put(w *wire.Writer) {
	w.Int(len(y[0]))
	wire.PutSlice(w, y...)
}

// Encode returns the stored form. There must be a point.
func (y Points) Encode() []byte {
	w := pointsFormat.NewWriter(16 + 8*len(y)*len(y[0]))
	y.put(w)
	return w.Bytes()
}

// DecodePoints reads what Encode wrote.
func DecodePoints(data []byte) (Points, error) {
	r := pointsFormat.NewReader(data)
	return rowsOf(readMatrix(r, math.MaxInt, maxOutputs)), r.Close()
}

// Encode returns the stored form.
func (s *Shard) Encode() []byte {
	numbers := (s.inducing.Rows+1)*s.inducing.Cols + s.outputs.Rows*(s.outputs.Cols+s.posteriors.Cols)
	w := shardFormat.NewWriter(8 * (8 + numbers))
	s.put(w)
	putMatrix(w, s.outputs)
	putMatrix(w, s.posteriors)
	return w.Bytes()
}

// DecodeShard reads what Encode wrote.
func DecodeShard(data []byte) (*Shard, error) {
	r := shardFormat.NewReader(data)
	s := &Shard{readKernel(r), readMatrix(r, math.MaxInt, maxOutputs), readMatrix(r, math.MaxInt, 2*maxDimensions)}
	r.Check(s.posteriors.Rows == s.outputs.Rows && s.posteriors.Cols == 2*len(s.weights), mismatch)
	return s, r.Close()
}

// Encode returns the stored form.
func (s *Sums) Encode() []byte {
	w := sumsFormat.NewWriter(8 * (8 + len(s.cross.Data) + len(s.pairs)))
	w.Int(s.points)
	w.Float(s.squares)
	w.Float(s.kl)
	(&Adjoints{s.cross, s.pairs}).put(w)
	return w.Bytes()
}

// DecodeSums reads what Encode wrote.
func DecodeSums(data []byte) (*Sums, error) {
	r := sumsFormat.NewReader(data)
	s := &Sums{points: r.IntIn(1, math.MaxInt32), squares: r.Float(), kl: r.Float()}
	r.Check(numeric.Bounded(maxStored, s.squares, s.kl), "a number is out of range")
	rest := readAdjoints(r)
	s.cross, s.pairs = rest.cross, rest.pairs
	return s, r.Close()
}

// Encode returns the stored form.
func (a *Adjoints) Encode() []byte {
	w := adjointsFormat.NewWriter(8 * (4 + len(a.cross.Data) + len(a.pairs)))
	a.put(w)
	return w.Bytes()
}

// DecodeAdjoints reads what Encode wrote.
func DecodeAdjoints(data []byte) (*Adjoints, error) {
	r := adjointsFormat.NewReader(data)
	a := readAdjoints(r)
	return &a, r.Close()
}

// Encode returns the stored form.
func (g *Gradient) Encode() []byte {
	w := gradientFormat.NewWriter(8 * (8 + len(g.posteriors.Data) + len(g.inducing.Data) + len(g.logWeights)))
	putMatrix(w, g.posteriors)
	putMatrix(w, g.inducing)
	wire.PutSlice(w, g.logWeights)
	return w.Bytes()
}

// DecodeGradient reads what Encode wrote.
func DecodeGradient(data []byte) (*Gradient, error) {
	r := gradientFormat.NewReader(data)
	g := &Gradient{
		readMatrix(r, math.MaxInt, 2*maxDimensions), readMatrix(r, maxInducing, maxDimensions), readNumbers(r),
	}
	r.Check(g.posteriors.Cols == 2*len(g.logWeights) && g.inducing.Cols == len(g.logWeights), mismatch)
	return g, r.Close()
}

// Encode returns the stored form.
func (s *Space) Encode() []byte {
	w := spaceFormat.NewWriter(0)
	s.put(w)
	s.adjoints.put(w)
	wire.PutSlice(w, s.centre)
	w.Float(s.scale)
	w.Float(s.noise)
	putMatrix(w, s.guess)
	wire.PutSlice(w, s.logVariances)
	return w.Bytes()
}

// DecodeSpace reads what Encode wrote.
func DecodeSpace(data []byte) (*Space, error) {
	r := spaceFormat.NewReader(data)
	s := &Space{
		kernel: readKernel(r), adjoints: readAdjoints(r), centre: readNumbers(r), scale: r.Float(), noise: r.Float(),
		guess: readMatrix(r, maxOutputs, maxDimensions), logVariances: readNumbers(r),
	}
	cross, dims := s.adjoints.cross, len(s.weights)
	r.Check(cross.Rows == s.inducing.Rows && cross.Cols == len(s.centre) &&
		s.guess.Rows == len(s.centre) && s.guess.Cols == dims && len(s.logVariances) == dims, mismatch)
	r.Check(s.scale >= minScale && s.noise >= minNoise && numeric.Bounded(maxStored, s.scale, s.noise),
		"a number is out of range")
	return s, r.Close()
}

// Encode returns the stored form.
func (f *Result) Encode() []byte {
	w := resultFormat.NewWriter(0)
	wire.PutSlice(w, f.Space.Encode())
	f.Latents.put(w)
	w.Float(f.Bound)
	w.Int(f.Iterations)
	w.Bool(f.Converged)
	return w.Bytes()
}

// DecodeResult reads what Encode wrote.
func DecodeResult(data []byte) (*Result, error) {
	r := resultFormat.NewReader(data)
	space, err := DecodeSpace(wire.Slice[byte](r))
	latents := readMatrix(r, math.MaxInt, maxDimensions)
	f := &Result{space, rowsOf(latents), r.Float(), r.IntIn(0, math.MaxInt32), r.Bool()}
	r.Check(err == nil && latents.Cols == len(space.weights) && numeric.Bounded(maxStored, f.Bound), mismatch)
	return f, r.Close()
}
