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
	if len(s.sums) == 0 {
		return nil, errors.New("there is no aligned speech for the phone recogniser to learn from")
	}
	if m.Estimated() {
		return s.adapt(m), nil
	}
	next := &Model{front: m.front, phones: m.phones, projection: m.projection}
	if m.learnsDiscriminants() {
		var err error
		next.projection, err = s.discriminants()
		if err != nil {
			return nil, err
		}
		s.projected(next.projection).estimateMeans(next, meanPrior, make([]float32, m.states()*dims))
		return next, nil
	}
	s.estimateMeans(next, meanPrior, make([]float32, m.states()*dims))
	next.tokens = s.tokens()
	next.keepFrequent(s.pairs, s.triples)
	s.estimatePairs(next, func(_ pair, _ int, own density) []float32 { return next.mean(own) })
	scatters, counts := s.scatters(next)
	pooled := pooledCovariance(scatters[:len(m.phones)*states], counts)
	next.estimateCovariances(scatters, counts, func(int) []float64 { return pooled })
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
	for _, c := range slices.Sorted(maps.Keys(s.sums)) {
		sum := mat.NewVecDense(n, s.sums[c][:n])
		count := s.sums[c][n]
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

// projected returns the sums of the points that a projection makes of the rows.
func (s *Statistics) projected(projection []float32) *Statistics {
	points := newStatistics(s.phones, false)
	for c, row := range s.sums {
		sum := points.row(c)
		for i, x := range row {
			for d, weight := range projection[i*dims:][:dims] {
				sum[d] += x * float64(weight)
			}
		}
		sum[dims] = row[rowWidth-1]
	}
	return points
}

// States and pairs are smoothed towards a wider class, with these weights in steps.
const (
	meanPrior       = 2.0
	covariancePrior = 50.0
	pairPrior       = 7.0
)

// varianceFloor is added to every variance.
const varianceFloor = 1.0 / 32

// eachShare calls visit with each class and each state that learns from it: its own, and
// unless it is a pause that of the unknown phone.
func (s *Statistics) eachShare(visit func(c class, state int)) {
	for _, c := range slices.Sorted(maps.Keys(s.sums)) {
		phone, state, _ := c.parts()
		visit(c, phone*states+state)
		if phone != 0 && phone != s.phones {
			visit(c, s.phones*states+state)
		}
	}
}

// estimateMeans finds those of the phones' own states. Each prior mean counts as weight steps.
func (s *Statistics) estimateMeans(m *Model, weight float64, prior []float32) {
	sums := make([][pointWidth]float64, m.states())
	s.eachShare(func(c class, state int) { floats.Add(sums[state][:], s.sums[c]) })
	for state := range sums {
		m.means = appendMean(m.means, sums[state], weight, prior[state*dims:][:dims])
	}
}

func appendMean(means []float32, sum [pointWidth]float64, weight float64, prior []float32) []float32 {
	for d, x := range prior {
		means = append(means, float32((sum[d]+weight*float64(x))/(sum[dims]+weight)))
	}
	return means
}

// estimatePairs finds the means of both halves of each pair. Their priors may depend on the phone's own state.
func (s *Statistics) estimatePairs(m *Model, prior func(p pair, half int, own density) []float32) {
	for _, p := range m.pairs {
		addMean := func(half, phone, state, neighbour int) {
			var sum [pointWidth]float64
			copy(sum[:], s.sums[classOf(phone, state, neighbour)])
			m.pairMeans = appendMean(m.pairMeans, sum, pairPrior, prior(p, half, ownDensity(phone, state)))
		}
		first, second := p.phones()
		addMean(0, first, tail, second)
		addMean(1, second, head, first)
	}
}

// scatters returns each state's steps and their Σ (x-μ)(x-μ)ᵀ, where μ is the mean that m has for the step.
func (s *Statistics) scatters(m *Model) (scatters [][triangle]float64, counts []float64) {
	scatters, counts = make([][triangle]float64, m.states()), make([]float64, m.states())
	unknown := s.phones * states
	for _, state := range slices.Sorted(maps.Keys(s.squares)) {
		floats.Add(scatters[state][:], s.squares[state])
		if state >= states && state < unknown {
			floats.Add(scatters[unknown+state%states][:], s.squares[state])
		}
	}
	s.eachShare(func(c class, state int) {
		d := ownDensity(state/states, state%states)
		switch phone, own, neighbour := c.parts(); {
		case state >= unknown:
		case own == head:
			_, d = m.between(neighbour, phone)
		case own == tail:
			d, _ = m.between(phone, neighbour)
		}
		mean, sum := widen(m.mean(d)), s.sums[c]
		counts[state] += sum[dims]
		eachLower(func(k, i, j int) {
			scatters[state][k] += sum[dims]*mean[i]*mean[j] - mean[i]*sum[j] - sum[i]*mean[j]
		})
	})
	return scatters, counts
}

// pooledCovariance is that of all states, smoothed towards the identity.
func pooledCovariance(scatters [][triangle]float64, counts []float64) []float64 {
	pooled := make([]float64, triangle)
	addToDiagonal(pooled, covariancePrior)
	for state := range scatters {
		floats.Add(pooled, scatters[state][:])
	}
	floats.Scale(1/(floats.Sum(counts[:len(scatters)])+covariancePrior), pooled)
	addToDiagonal(pooled, varianceFloor)
	return pooled
}

func addToDiagonal(lower []float64, x float64) {
	for d := range dims {
		lower[diagonal(d)] += x
	}
}

// diagonal is the place of row d's last value in a lower triangle.
func diagonal(d int) int { return d * (d + 3) / 2 }

func (m *Model) estimateCovariances(scatters [][triangle]float64, counts []float64, prior func(state int) []float64) {
	for state, count := range counts {
		scatter := scatters[state]
		addToDiagonal(scatter[:], varianceFloor*count)
		for k, x := range prior(state) {
			m.covariances = append(m.covariances, float32((scatter[k]+covariancePrior*x)/(count+covariancePrior)))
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

// keepFrequent takes the most frequent pairs and triples of known phones.
func (m *Model) keepFrequent(pairs map[pair]float64, triples map[triple]float64) {
	m.pairs, m.pairTokens = mostFrequent(pairs, maxPairs, func(p pair) bool { return !p.known(len(m.phones)) })
	m.triples, m.tripleTokens = mostFrequent(triples, maxTriples, m.lacksPairOf)
}

func mostFrequent[K cmp.Ordered](counts map[K]float64, limit int, unfit func(K) bool) (keys []K, tokens []float32) {
	keys = slices.DeleteFunc(slices.Sorted(maps.Keys(counts)), unfit)
	slices.SortStableFunc(keys, func(a, b K) int { return cmp.Compare(counts[b], counts[a]) })
	keys = keys[:min(len(keys), limit)]
	slices.Sort(keys)
	for _, key := range keys {
		tokens = append(tokens, float32(counts[key]))
	}
	return keys, tokens
}
