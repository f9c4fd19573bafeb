package gplvm

import (
	"bytes"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func near(a, b, slack float64) bool { return math.Abs(a-b) <= slack*(1+math.Abs(b)) }

// sheet returns noisy points on a curved surface, and the same without noise.
func sheet(seed uint64, points int) (y, clean Points) {
	random := rand.New(rand.NewPCG(seed, 0))
	for range points {
		u, v := random.NormFloat64(), random.NormFloat64()
		row := []float64{u, v, math.Sin(u), math.Cos(v), u * v / 3, math.Tanh(u + v), (u - v) / 2, math.Sin(v)}
		clean = append(clean, slices.Clone(row))
		for d := range row {
			row[d] += 0.05 * random.NormFloat64()
		}
		y = append(y, row)
	}
	return y, clean
}

// anywhere returns a problem, and parameters that are nothing special.
func anywhere(t *testing.T, s shape, shards int) (*problem, []float64) {
	y, _ := sheet(1, s.points)
	_, outputs := standardise(y)
	random, x := rand.New(rand.NewPCG(2, 0)), make([]float64, s.size())
	for i := range x {
		x[i] = random.NormFloat64() - 0.3
	}
	return &problem{ctx: t.Context(), shape: s, outputs: outputs, mapper: LocalMapper{}, count: shards}, x
}

func evaluate(t *testing.T, f objective, x []float64) (float64, []float64) {
	value, err := f.value(x)
	check(t, err)
	gradient, err := f.gradient()
	check(t, err)
	return value, gradient
}

func checkGradient(t *testing.T, f objective, x []float64) {
	const h = 1e-5
	_, gradient := evaluate(t, f, x)
	for i, slope := range gradient {
		up, down := slices.Clone(x), slices.Clone(x)
		up[i], down[i] = x[i]+h, x[i]-h
		above, _ := f.value(up)
		below, _ := f.value(down)
		if want := (above - below) / (2 * h); !near(slope, want, 1e-4) {
			t.Errorf("slope %d of %d is %v, want %v", i, len(x), slope, want)
		}
	}
}

func TestGradientsMatchFiniteDifferences(t *testing.T) {
	f, x := anywhere(t, shape{points: 12, inducing: 5, dims: 3}, 2)
	checkGradient(t, f, x)

	s := &Space{}
	evaluate(t, f, x)
	s.complete(f.split(x), f.outputs, f.adjoints)
	s.singles, s.pairs = s.rbfs()
	checkGradient(
		t,
		&newPoint{Space: s, bySingles: []float64{1, -2, 3, 0, 5}, scratch: make([]float64, pairCount(5))},
		x[:6],
	)
}

// plainKernel lacks the signal's variance.
func plainKernel(weights, a, b []float64) float64 {
	sum := 0.0
	for q := range weights {
		sum += weights[q] * (a[q] - b[q]) * (a[q] - b[q])
	}
	return math.Exp(-sum / 2)
}

func TestPsiStatisticsMatchMonteCarlo(t *testing.T) {
	const draws = 40_000
	f, x := anywhere(t, shape{points: 3, inducing: 4, dims: 2}, 1)
	p, random := f.split(x), rand.New(rand.NewPCG(3, 0))
	k := p.kernel()
	cross, psi2, at := mat.NewDense(4, f.outputs.Cols, nil), mat.NewDense(4, 4, nil), mat.NewVecDense(4, nil)
	for i := range f.points * draws {
		q := p.posteriors.Row(i % f.points)
		latent := []float64{q[0] + math.Exp(q[2]/2)*random.NormFloat64(), q[1] + math.Exp(q[3]/2)*random.NormFloat64()}
		for m := range 4 {
			at.SetVec(m, plainKernel(k.weights, latent, k.inducing.Row(m)))
		}
		cross.RankOne(cross, 1.0/draws, at, mat.NewVecDense(f.outputs.Cols, f.outputs.Row(i%f.points)))
		psi2.RankOne(psi2, 1.0/draws, at, at)
	}
	sums := (&Shard{k, f.outputs, p.posteriors}).Accumulate()
	if !floats.EqualApprox(sums.cross.Data, cross.RawMatrix().Data, 0.01) {
		t.Errorf("Ψ1ᵀY is %v, want %v", sums.cross.Data, cross.RawMatrix().Data)
	}
	k.eachPair(func(p, m, n int) {
		if got := sums.pairs[p] * k.root(m, n); !near(got, psi2.At(m, n), 0.005) {
			t.Errorf("Ψ2[%d,%d] is %v, want %v", m, n, got, psi2.At(m, n))
		}
	})
}

func square(x float64) float64 { return x * x }

// slowBound is the bound as it is published.
func slowBound(f *problem, x []float64) float64 {
	p := f.split(x)
	a, z, signal, beta := p.kernel().weights, p.inducing, math.Exp(*p.logSignal), 1/p.noise()
	psi1, psi2, k, kl := mat.NewDense(
		f.points,
		z.Rows,
		nil,
	), mat.NewDense(
		z.Rows,
		z.Rows,
		nil,
	), mat.NewDense(
		z.Rows,
		z.Rows,
		nil,
	), 0.0
	for n := range f.points {
		mean, logS := p.posteriors.Row(n)[:f.dims], p.posteriors.Row(n)[f.dims:]
		for q := range a {
			kl += (mean[q]*mean[q] + math.Exp(logS[q]) - logS[q] - 1) / 2
		}
		for m := range z.Rows {
			for o := range z.Rows {
				one, two := signal, signal*signal
				for q := range a {
					as, zm, zo := a[q]*math.Exp(logS[q]), z.Row(m)[q], z.Row(o)[q]
					one *= math.Exp(-a[q]*square(mean[q]-zm)/(2*(1+as))) / math.Sqrt(1+as)
					two *= math.Exp(-a[q]*square(zm-zo)/4-a[q]*square(mean[q]-(zm+zo)/2)/(1+2*as)) / math.Sqrt(1+2*as)
				}
				psi1.Set(n, m, one)
				psi2.Set(m, o, psi2.At(m, o)+two)
				k.Set(m, o, signal*plainKernel(a, z.Row(m), z.Row(o)))
			}
			k.Set(m, m, signal*(1+jitter))
		}
	}
	var c, precision, solved, fit, explained mat.Dense
	y, points, outputs := mat.NewDense(
		f.points,
		f.outputs.Cols,
		f.outputs.Data,
	), float64(
		f.points,
	), float64(
		f.outputs.Cols,
	)
	c.Mul(psi1.T(), y)
	precision.Scale(beta, psi2)
	precision.Add(&precision, k)
	if errors.Join(solved.Solve(&precision, &c), explained.Solve(k, psi2)) != nil {
		return math.NaN()
	}
	fit.Mul(c.T(), &solved)
	logK, _ := mat.LogDet(k)
	logP, _ := mat.LogDet(&precision)
	return points*outputs/2*math.Log(beta/(2*math.Pi)) + outputs/2*(logK-logP) - beta/2*square(mat.Norm(y, 2)) -
		beta*outputs/2*(points*signal-mat.Trace(&explained)) + beta*beta/2*mat.Trace(&fit) - kl
}

// stored is a Mapper through the stored forms.
type stored struct{ *testing.T }

func again[T interface{ Encode() []byte }](t *testing.T, value T, decode func([]byte) (T, error)) T {
	value, err := decode(value.Encode())
	check(t, err)
	return value
}

func (s stored) Accumulate(shards []*Shard) (sums []*Sums, _ error) {
	for _, shard := range shards {
		sums = append(sums, again(s.T, again(s.T, shard, DecodeShard).Accumulate(), DecodeSums))
	}
	return sums, nil
}

func (s stored) Differentiate(shards []*Shard, a *Adjoints) (gradients []*Gradient, _ error) {
	for _, shard := range shards {
		g, err := again(s.T, shard, DecodeShard).Differentiate(again(s.T, a, DecodeAdjoints))
		check(s.T, err)
		gradients = append(gradients, again(s.T, g, DecodeGradient))
	}
	return gradients, nil
}

func TestTilesAndShardsChangeNothing(t *testing.T) {
	f, x := anywhere(t, shape{points: tilePoints + 7, inducing: 30, dims: 4}, 1)
	if pairCount(f.inducing) <= tileCentres {
		t.Fatal("the pairs fit one tile")
	}
	whole, gradient := evaluate(t, f, x)
	if want := slowBound(f, x); !near(whole, want, 1e-9) {
		t.Errorf("the bound is %v, want %v", whole, want)
	}
	above, _ := f.value(floats.AddScaledTo(slices.Clone(x), x, 1e-7, gradient))
	below, _ := f.value(floats.AddScaledTo(slices.Clone(x), x, -1e-7, gradient))
	if got, want := floats.Dot(gradient, gradient), (above-below)/2e-7; !near(got, want, 1e-5) {
		t.Errorf("the slope along the gradient is %v, want %v", got, want)
	}
	f.count, f.mapper = 5, stored{t}
	if split, splitGradient := evaluate(t, f, x); !near(split, whole, 1e-10) ||
		!floats.EqualApprox(splitGradient, gradient, 1e-7) {
		t.Errorf(
			"in shards the bound is %v for %v, and the gradient moves by %v",
			split,
			whole,
			floats.Distance(splitGradient, gradient, 2),
		)
	}
}

func TestTwoLatentDimensionsYieldTwoRelevantOnes(t *testing.T) {
	y, _ := sheet(4, 200)
	fit, err := Fit(t.Context(), y, Options{Dimensions: 5, Inducing: 25, Iterations: 2000}, LocalMapper{})
	check(t, err)
	fit = again(t, fit, DecodeResult)
	for _, relevances := range [][]float64{slices.Clone(fit.Space.weights), fit.Space.Relevances(fit.Latents)} {
		if slices.Sort(relevances); !fit.Converged || relevances[3] < relevances[4]/5 || relevances[2] > relevances[3]/50 {
			t.Errorf("after %d iterations, converged %v, the relevances are %.2g", fit.Iterations, fit.Converged, relevances)
		}
	}

	var moves, errs []float64
	for n := range y {
		moves = append(moves, floats.Distance(fit.Space.Infer(y[n]), fit.Latents[n], 2))
	}
	if mean := stat.Mean(moves, nil); mean > 0.02 {
		t.Errorf("inference puts a training point %v from its fitted latent", mean)
	}
	fresh, clean := sheet(5, 100)
	for n := range fresh {
		errs = append(errs, floats.Distance(fit.Space.Mean(fit.Space.Infer(fresh[n])), clean[n], 2))
	}
	if slices.Sort(errs); errs[50] > 0.1 { // the noise is 0.14 long
		t.Errorf("the space puts a new point %v from the sheet", errs[50])
	}
}

func TestInferenceFindsItsWayRoundAFold(t *testing.T) {
	var y Points
	random := rand.New(rand.NewPCG(7, 0))
	for range 150 {
		angle := 4.5 * random.Float64()
		y = append(
			y,
			[]float64{angle * math.Cos(angle), angle*math.Sin(angle) + 0.02*random.NormFloat64(), math.Sin(2 * angle)},
		)
	}
	fit, err := Fit(t.Context(), y, Options{Dimensions: 1, Inducing: 25, Iterations: 300}, LocalMapper{})
	check(t, err)
	inferred, fitted := 0.0, 0.0
	for n := range y {
		inferred += floats.Distance(fit.Space.Mean(fit.Space.Infer(y[n])), y[n], 2)
		fitted += floats.Distance(fit.Space.Mean(fit.Latents[n]), y[n], 2)
	}
	if inferred > 1.1*fitted {
		t.Errorf("inferred latents miss their points by %v, and fitted ones by %v", inferred, fitted)
	}
}

func TestDegeneratePointsGiveFiniteSpaces(t *testing.T) {
	y, _ := sheet(6, 30)
	var flat Points
	for _, row := range y {
		flat = append(flat, []float64{row[0], 7, 0})
	}
	for name, y := range map[string]Points{
		"one": y[:1], "two": y[:2], "five": y[:5], "constant columns": flat, "one output": {{1}, {2}, {4}},
		"identical": slices.Repeat(Points{{0.1, 0.7, 3}}, 30), "zeros": slices.Repeat(Points{{0, 0}}, 3),
		"outlier": append(Points{slices.Repeat([]float64{1e30}, 8)}, y...),
	} {
		for _, o := range []Options{{3, 10, 100, 0}, {10, 1, 20, 7}, {1, 10, 0, 1}} {
			fit, err := Fit(t.Context(), y, o, stored{t})
			check(t, err)
			s := again(t, fit, DecodeResult).Space // which refuses NaN
			for _, point := range [][]float64{
				y[0], slices.Repeat([]float64{1e6}, len(y[0])), slices.Repeat([]float64{math.NaN()}, len(y[0])),
			} {
				if latent := s.Infer(point); !numeric.Bounded(maxParameter, latent...) || !numeric.Finite(s.Mean(latent)...) {
					t.Errorf("%s, %v: %v has the latent %v and the mean %v", name, o, point, latent, s.Mean(latent))
				}
			}
		}
	}
}

func TestFitRefuses(t *testing.T) {
	good := Options{Dimensions: 1, Inducing: 2, Iterations: 5}
	for _, y := range []Points{nil, {{}}, {{1}, {1, 2}}, {{math.NaN()}}, {{math.Inf(1)}}} {
		if _, err := Fit(t.Context(), y, good, LocalMapper{}); err == nil {
			t.Errorf("%v is fitted", y)
		}
	}
	for _, o := range []Options{
		{Inducing: 1}, {Dimensions: 1}, {Dimensions: 1 << 40, Inducing: 1}, {Dimensions: 1, Inducing: maxInducing + 1},
	} {
		if _, err := Fit(t.Context(), Points{{1}}, o, LocalMapper{}); err == nil {
			t.Errorf("%v is accepted", o)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Fit(ctx, Points{{1}}, good, LocalMapper{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled fit gives %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	y := Points{{1, 2}, {0, 1}, {3, 1}}
	fit, err := Fit(f.Context(), y, Options{Dimensions: 1, Inducing: 2, Iterations: 3}, LocalMapper{})
	check(f, err)
	_, outputs := standardise(y)
	shard := &Shard{fit.Space.kernel, outputs, outputs}
	gradient, err := shard.Differentiate(&fit.Space.adjoints)
	check(f, err)
	for _, seed := range []interface{ Encode() []byte }{
		y, fit, fit.Space, shard, shard.Accumulate(), &fit.Space.adjoints, gradient,
	} {
		f.Add(seed.Encode())
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		survives(t, data, DecodePoints)
		survives(t, data, DecodeResult)
		survives(t, data, DecodeSums)
		survives(t, data, DecodeGradient)
		if a, ok := survives(t, data, DecodeAdjoints); ok {
			_, _ = shard.Differentiate(a)
		}
		if s, ok := survives(t, data, DecodeShard); ok {
			s.Accumulate()
		}
		if s, ok := survives(t, data, DecodeSpace); ok {
			if mean := s.Mean(s.Infer(make([]float64, s.Outputs()))); !numeric.Finite(mean...) {
				t.Errorf("the mean is %v", mean)
			}
		}
	})
}

// survives reports whether data can be read, and checks that it can then be stored again.
func survives[T interface{ Encode() []byte }](t *testing.T, data []byte, decode func([]byte) (T, error)) (T, bool) {
	value, err := decode(data)
	if err == nil && !bytes.Equal(again(t, value, decode).Encode(), value.Encode()) {
		t.Errorf("a %T changes in the store", value)
	}
	return value, err == nil
}
