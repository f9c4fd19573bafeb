package classifier

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Passes is how often training goes over the data, each time with the last model.
// The first finds the commands' amplitudes, and the second the residuals' distribution.
const Passes = 2

// Model is a classifier. It is safe for concurrent use.
type Model struct {
	tallies
	amplitudes []float64 // by tone
	whitening  []float64 // by tone and stress: the matrix from a row to its residuals, each of variance 1
	network    *network  // nil before WithNetwork
}

// New returns the model from which training starts.
func New(tones int) *Model {
	m := &Model{tallies: newTallies(tones), amplitudes: make([]float64, tones*amplitudes(tones))}
	m.whitening = make([]float64, tones*stresses*scored*(covariates(tones)+scored))
	return m
}

// Tones returns the number of tones.
func (m *Model) Tones() int { return m.tones }

// tallies are the statistics that a model keeps as they are.
type tallies struct {
	tones    int
	counts   []float64 // by tone and stress
	pairs    []float64 // by the tone or pause before, and tone
	shapes   []float64 // by shape and tone
	profiles []float64 // summed, by tone
}

func newTallies(tones int) tallies {
	return tallies{
		tones:    tones,
		counts:   make([]float64, tones*stresses),
		pairs:    make([]float64, (tones+1)*tones),
		shapes:   make([]float64, shapes*tones),
		profiles: make([]float64, tones*points),
	}
}

func (t *tallies) arrays() [][]float64 { return [][]float64{t.counts, t.pairs, t.shapes, t.profiles} }

func (t *tallies) syllables(tone int) float64 { return floats.Sum(t.counts[tone*stresses:][:stresses]) }

func (t *tallies) heard(tone int) bool { return t.syllables(tone) > 0 }

// Statistics is the additive statistics of a pass.
type Statistics struct {
	tallies
	normal, targets []float64 // by tone: the normal equations of its amplitudes
	products        []float64 // by tone and stress: Σ zzᵀ over rows z
}

// NewStatistics returns empty statistics.
func NewStatistics(tones int) *Statistics {
	n, width := amplitudes(tones), covariates(tones)+scored
	return &Statistics{
		tallies:  newTallies(tones),
		normal:   make([]float64, tones*n*n),
		targets:  make([]float64, tones*n),
		products: make([]float64, tones*stresses*width*width),
	}
}

func (s *Statistics) arrays() [][]float64 {
	return append(s.tallies.arrays(), s.normal, s.targets, s.products)
}

var (
	errOtherTones  = errors.New("the speech, the statistics and the classifier differ in their tones")
	errNoEnergy    = errors.New("a classifier cannot be trained on speech that was measured without its energy")
	errNoSyllables = errors.New("there are no syllables to train a tone classifier on")
)

// Accumulate counts an utterance, which must have been measured with its energy.
func (s *Statistics) Accumulate(m *Model, u Utterance, speaker Speaker) error {
	tones := u.Tones()
	if m.tones != s.tones || slices.ContainsFunc(tones, func(tone int) bool { return tone < 0 || tone >= s.tones }) {
		return errOtherTones
	}
	if !u.hasEnergy {
		return errNoEnergy
	}
	all, n := speaker.normalise(u), amplitudes(s.tones)
	z := make([]float64, covariates(s.tones)+scored)
	for i, tone := range tones {
		own, r := &all[i], responsesOf(all, i)
		before, after := m.neighbours(own, tones[max(i-1, 0)], tones[min(i+1, len(tones)-1)])
		class := tone*stresses + own.stress
		s.counts[class]++
		s.pairs[before*s.tones+tone]++
		s.shapes[own.shape()*s.tones+tone]++
		floats.Add(s.profiles[tone*points:][:points], own.profile[:])

		commands := r.commands(own.stress, before, after)
		for _, a := range commands {
			s.targets[tone*n+a.amplitude] += floats.Dot(a.response[:], own.pitch[:])
			for _, b := range commands {
				s.normal[(tone*n+a.amplitude)*n+b.amplitude] += floats.Dot(a.response[:], b.response[:])
			}
		}
		m.row(z, all, i, &r, before, tone, after)
		for j, value := range z {
			floats.AddScaled(s.products[(class*len(z)+j)*len(z):][:len(z)], value, z)
		}
	}
	return nil
}

// Add adds other to s.
func (s *Statistics) Add(other *Statistics) error {
	if other.tones != s.tones {
		return errOtherTones
	}
	for i, sums := range s.arrays() {
		floats.Add(sums, other.arrays()[i])
	}
	return nil
}

// The priors, as pseudo-counts of syllables.
const (
	amplitudePrior = 1   // with no command
	covariatePrior = 10  // on which the covariates have no effect
	tonePrior      = 30  // of the same tone with the other stress
	pooledPrior    = 100 // that vary as all tones do
)

// varianceFloor is added to every variance, in z-scores squared.
const varianceFloor = 0.003

var errSingular = errors.New("the tone classifier's statistics hold numbers that no speech gives")

// Estimate returns the next model.
func (s *Statistics) Estimate() (*Model, error) {
	if floats.Sum(s.counts) < 1 {
		return nil, errNoSyllables
	}
	m, n := New(s.tones), amplitudes(s.tones)
	for i, kept := range m.tallies.arrays() {
		copy(kept, s.arrays()[i])
	}
	for tone := range s.tones {
		normal := mat.NewSymDense(n, slices.Clone(s.normal[tone*n*n:][:n*n]))
		addDiagonal(normal, 0, n, amplitudePrior)
		var factors mat.Cholesky
		solution := mat.NewVecDense(n, m.amplitudes[tone*n:][:n])
		if !factors.Factorize(normal) || factors.SolveVecTo(solution, mat.NewVecDense(n, s.targets[tone*n:][:n])) != nil {
			return nil, errSingular
		}
	}
	return m, s.estimateResiduals(m)
}

// estimateResiduals needs only the Cholesky factor L of each class's products. Its
// last block is the root of what the covariates leave unexplained, and the last
// rows of L⁻¹ turn a row into independent residuals.
func (s *Statistics) estimateResiduals(m *Model) error {
	given := covariates(s.tones)
	width := given + scored
	products := func(class int) *mat.SymDense {
		return mat.NewSymDense(width, s.products[class*width*width:][:width*width])
	}
	var factors mat.Cholesky
	var root, inverse mat.TriDense
	smoothed := make([]*mat.SymDense, len(s.counts))
	weights := make([]float64, len(s.counts))
	pooled := mat.NewSymDense(scored, nil)
	for class := range smoothed {
		tone, sum := class/stresses, mat.NewSymDense(width, nil)
		share := min(tonePrior/max(s.syllables(tone), 1), 1)
		sum.ScaleSym(share, products(class^1))
		sum.AddSym(sum, products(class))
		smoothed[class] = sum
		weights[class] = s.counts[class] + share*s.counts[class^1]
		addDiagonal(sum, 0, 1, varianceFloor) // for a tone that was never heard
		addDiagonal(sum, 1, given, covariatePrior)
		addDiagonal(sum, given, width, varianceFloor*(weights[class]+1))
		if !factors.Factorize(sum) {
			return errSingular
		}
		factors.LTo(&root)
		pooled.SymRankK(pooled, 1, root.SliceTri(given, width))
	}
	for class, sum := range smoothed {
		for j := range scored {
			for k := j; k < scored; k++ {
				sum.SetSym(given+j, given+k, sum.At(given+j, given+k)+pooledPrior*pooled.At(j, k)/floats.Sum(weights))
			}
		}
		if !factors.Factorize(sum) {
			return errSingular
		}
		factors.LTo(&root)
		if inverse.InverseTri(&root) != nil {
			return errSingular
		}
		for j := range scored {
			row := mat.Row(m.whitening[(class*scored+j)*width:][:width], given+j, &inverse)
			floats.Scale(math.Sqrt(weights[class]+pooledPrior), row)
		}
	}
	return nil
}

func addDiagonal(a *mat.SymDense, from, to int, value float64) {
	for j := from; j < to; j++ {
		a.SetSym(j, j, a.At(j, j)+value)
	}
}
