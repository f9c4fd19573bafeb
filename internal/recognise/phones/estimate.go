package phones

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Estimate returns the model that follows m, from statistics that were gathered
// with m. If m has had all its passes, that is m adapted to their speech.
func (s *Statistics) Estimate(m *Model) (*Model, error) {
	if !s.belongTo(m) {
		return nil, errOtherModel
	}
	if len(s.moments) == 0 {
		return nil, errors.New("there is no aligned speech for the phone recogniser to learn from")
	}
	if m.Estimated() {
		return s.adapt(m), nil
	}
	next := &Model{front: m.front, phones: m.phones, projection: m.projection}
	if m.projection == nil {
		var err error
		next.projection, err = s.discriminants()
		return next, err
	}
	s.estimateStates(next, meanPrior, func(int) (mean, variance float32) { return 0, 1 })
	next.tokens = s.tokens()
	next.keepPairs(s.pairs)
	s.estimatePairs(next, func(_ pair, _, state int) []float32 { return next.means[state*dims:][:dims] })
	return next, nil
}

// discriminants solves B·v = λ·W·v, for the scatter B between the states and W
// within them. Points then have the mean 0, and the variance 1 within a state.
func (s *Statistics) discriminants() ([]float32, error) {
	const n = rowWidth - 1
	steps := max(s.products[len(s.products)-1], 1)
	mean := mat.NewVecDense(n, nil)
	mean.ScaleVec(1/steps, mat.NewVecDense(n, s.products[n*rowWidth:][:n]))
	within, between := mat.NewSymDense(n, nil), mat.NewSymDense(n, nil)
	within.ScaleSym(1/steps, mat.NewSymDense(rowWidth, s.products).SliceSym(0, n))
	offset := mat.NewVecDense(n, nil)
	for _, c := range slices.Sorted(maps.Keys(s.moments)) {
		sum := mat.NewVecDense(n, s.moments[c][:n])
		count := s.moments[c][n]
		within.SymRankOne(within, -1/(count*steps), sum)
		offset.AddScaledVec(mean, -1/count, sum)
		between.SymRankOne(between, count/steps, offset)
	}
	// The ridge serves values that never vary, and corpora of a few words. Its
	// second term exceeds the rounding of the float32 products.
	ridge := 1e-3 + 1e-5*mat.Dot(mean, mean)
	for d := range n {
		within.SetSym(d, d, within.At(d, d)+ridge)
	}

	// With W = UᵀU, v is U⁻¹ times an eigenvector of U⁻ᵀ·B·U⁻¹.
	var cholesky mat.Cholesky
	var inverse mat.TriDense
	var whitened, vectors, directions mat.Dense
	var eigen mat.EigenSym
	errDegenerate := errors.New("the phone recogniser's statistics are not those of any speech")
	if !cholesky.Factorize(within) || inverse.InverseTri(cholesky.RawU()) != nil {
		return nil, errDegenerate
	}
	whitened.Product(inverse.T(), between, &inverse)
	if !eigen.Factorize(mat.NewSymDense(n, whitened.RawMatrix().Data), true) {
		return nil, errDegenerate
	}
	eigen.VectorsTo(&vectors)
	directions.Mul(&inverse, &vectors)

	projection := make([]float32, rowWidth*dims)
	for j := range dims {
		direction := directions.ColView(n - 1 - j) // eigenvalues ascend
		for d := range n {
			projection[d*dims+j] = float32(direction.AtVec(d))
		}
		projection[n*dims+j] = float32(-mat.Dot(direction, mean))
	}
	return projection, nil
}

// States and pairs are smoothed towards a wider class, with these weights in steps.
const (
	meanPrior     = 2.0
	variancePrior = 100.0
	pairPrior     = 5.0
)

const minVariance = 1.0 / 16

// byState adds up the moments of each phone's states, and last those of all speech.
func (s *Statistics) byState() [][2 * pointWidth]float64 {
	unknown := s.phones
	pooled := make([][2 * pointWidth]float64, (unknown+1)*states)
	for _, c := range slices.Sorted(maps.Keys(s.moments)) {
		phone, state := c.parts()
		if phone != unknown {
			floats.Add(pooled[phone*states+state][:], s.moments[c])
		}
		if phone != 0 {
			floats.Add(pooled[unknown*states+state][:], s.moments[c])
		}
	}
	return pooled
}

// estimateStates finds the means and variances of the phones' own states. The prior
// gives those of each value, and its mean counts as weight steps.
func (s *Statistics) estimateStates(m *Model, weight float64, prior func(i int) (mean, variance float32)) {
	for state, sums := range s.byState() {
		count := sums[dims]
		for d, sum := range sums[:dims] {
			priorMean, priorVariance := prior(state*dims + d)
			mean := (sum + weight*float64(priorMean)) / (count + weight)
			scatter := sums[pointWidth+d] - mean*(2*sum-count*mean)
			variance := (scatter + variancePrior*float64(priorVariance)) / (count + variancePrior)
			m.means = append(m.means, float32(mean))
			m.variance = append(m.variance, float32(max(variance, minVariance)))
		}
	}
}

// tokens counts each known phone, where a known one follows it.
func (s *Statistics) tokens() []float32 {
	tokens := make([]float32, s.phones)
	for _, p := range slices.Sorted(maps.Keys(s.pairs)) {
		if first, _ := p.phones(); p.known(s.phones) {
			tokens[first] += float32(s.pairs[p])
		}
	}
	return tokens
}

// keepPairs takes the most frequent pairs of known phones.
func (m *Model) keepPairs(counts map[pair]float64) {
	m.pairs = slices.DeleteFunc(slices.Sorted(maps.Keys(counts)), func(p pair) bool { return !p.known(len(m.phones)) })
	slices.SortStableFunc(m.pairs, func(a, b pair) int { return cmp.Compare(counts[b], counts[a]) })
	m.pairs = m.pairs[:min(len(m.pairs), maxPairs)]
	slices.Sort(m.pairs)
	for _, p := range m.pairs {
		m.pairTokens = append(m.pairTokens, float32(counts[p]))
	}
}

// estimatePairs finds the means of both halves of each pair. Their priors may depend on the phone's own state.
func (s *Statistics) estimatePairs(m *Model, prior func(p pair, half, state int) []float32) {
	for _, p := range m.pairs {
		addMean := func(half, phone, state, neighbour int) {
			var sums [pointWidth]float64
			copy(sums[:], s.moments[classOf(phone, state, neighbour)])
			for d, wider := range prior(p, half, phone*states+state) {
				m.pairMeans = append(m.pairMeans, float32((sums[d]+pairPrior*float64(wider))/(sums[dims]+pairPrior)))
			}
		}
		first, second := p.phones()
		addMean(0, first, tail, second)
		addMean(1, second, head, first)
	}
}
