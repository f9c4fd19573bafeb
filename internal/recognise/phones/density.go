package phones

import (
	"errors"
	"slices"

	"github.com/tutti-speech/tutti/internal/kernel/dense"
	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/kernel/segment"
)

// Neighbouring steps share most of their rows, so densities count for less than the trigram.
const acousticScale = 0.1

// density names a Gaussian by its mean, and by the state whose covariance it has.
// The means of phones' own states come first, and then those of pairs.
type density struct{ mean, state int32 }

func ownDensity(phone, state int) density {
	i := int32(phone*states + state)
	return density{i, i}
}

// between returns the tail of a phone and the head of the next.
func (m *Model) between(first, second int) (leaving, entering density) {
	leaving, entering = ownDensity(first, tail), ownDensity(second, head)
	if i, found := slices.BinarySearch(m.pairs, pairOf(first, second)); found {
		leaving.mean = int32(m.states() + 2*i)
		entering.mean = leaving.mean + 1
	}
	return leaving, entering
}

func (m *Model) mean(d density) []float32 {
	if i := int(d.mean) - m.states(); i >= 0 {
		return m.pairMeans[i*dims:][:dims]
	}
	return m.means[int(d.mean)*dims:][:dims]
}

// gaussians gives all scaled log densities by two matrix products. With the precision P = Σ⁻¹,
//
//	ln N(x) = μᵀPx - (μᵀPμ + ln|Σ|)/2 - xᵀPx/2 + constant
//
// and the costly quadratic term is shared by all means of a state.
type gaussians struct {
	linear    []float32 // by value of a point, and mean
	quadratic []float32 // by product of two values, and state; nil if it is the same for all
	states    int       // rounded up for the kernel
}

// scores holds both terms for one step.
type scores struct{ linear, quadratic []float32 }

func (s scores) of(d density) float32 { return s.linear[d.mean] + s.quadratic[d.state] }

func emptyGaussians(m *Model) gaussians {
	means := segment.RoundUp(m.states()+2*len(m.pairs), segment.ProductColumns32)
	return gaussians{
		linear: make([]float32, pointWidth*means), states: segment.RoundUp(m.states(), segment.ProductColumns32),
	}
}

// unitGaussians gives the unit covariance to each state of a model without pairs.
func unitGaussians(m *Model, scale float32) gaussians {
	g := emptyGaussians(m)
	means := len(g.linear) / pointWidth
	for k, x := range m.means {
		mean, i := k/dims, k%dims
		g.linear[i*means+mean] = scale * x
		g.linear[dims*means+mean] -= scale * x * x / 2
	}
	return g
}

func newGaussians(m *Model) (gaussians, error) {
	byState := make([][]density, m.states())
	for state := range byState {
		byState[state] = []density{ownDensity(state/states, state%states)}
	}
	for _, p := range m.pairs {
		leaving, entering := m.between(p.phones())
		byState[leaving.state] = append(byState[leaving.state], leaving)
		byState[entering.state] = append(byState[entering.state], entering)
	}
	g := emptyGaussians(m)
	g.quadratic = make([]float32, triangle*g.states)
	means := len(g.linear) / pointWidth
	errSingular := errors.New("a covariance of the phone recogniser is singular")
	for state, densities := range byState {
		factor := dense.New(dims, dims)
		eachLower(func(k, i, j int) { factor.Row(i)[j] = float64(m.covariances[state*triangle+k]) })
		if !dense.Cholesky(factor) {
			return g, errSingular
		}
		precision, logDet := dense.Inverse(factor), dense.LogDet(factor)
		if !numeric.Bounded(maxParameter, precision.Data...) {
			return g, errSingular
		}
		eachLower(func(k, i, j int) {
			term := -acousticScale * precision.Row(i)[j]
			if i == j {
				term /= 2
			}
			g.quadratic[k*g.states+state] = float32(term)
		})
		for _, d := range densities {
			mean, constant := widen(m.mean(d)), logDet
			for i, x := range mean {
				weight := dense.Dot(mean, precision.Row(i))
				g.linear[i*means+int(d.mean)] = float32(acousticScale * weight)
				constant += weight * x
			}
			g.linear[dims*means+int(d.mean)] = float32(-acousticScale * constant / 2)
		}
	}
	return g, nil
}

// eachLower visits the lower triangle of a covariance, row by row. k counts the visits.
func eachLower(visit func(k, i, j int)) {
	k := 0
	for i := range dims {
		for j := range i + 1 {
			visit(k, i, j)
			k++
		}
	}
}

// eachStep calls visit with the scores of each point.
func (g gaussians) eachStep(points []float32, visit func(scores)) {
	const block = 32 // steps whose scores fit in the L2 cache
	means := len(g.linear) / pointWidth
	products := make([]float32, 0, block*triangle)
	linear, quadratic := make([]float32, block*means), make([]float32, block*g.states)
	for some := range slices.Chunk(points, block*pointWidth) {
		n := len(some) / pointWidth
		multiply(linear[:n*means], some, g.linear, pointWidth)
		if g.quadratic != nil {
			multiply(quadratic[:n*g.states], appendProducts(products, some), g.quadratic, triangle)
		}
		for i := range n {
			visit(scores{linear[i*means:][:means], quadratic[i*g.states:][:g.states]})
		}
	}
}

// appendProducts appends the lower triangle of each point's xxᵀ. There must be room for them.
func appendProducts(products, points []float32) []float32 {
	for point := range slices.Chunk(points, pointWidth) {
		for i, x := range point[:dims] {
			row := products[len(products):][:i+1]
			for j, y := range point[:i+1] {
				row[j] = x * y
			}
			products = products[:len(products)+i+1]
		}
	}
	return products
}

// multiply sets c to a·b, where b has inner rows.
func multiply(c, a, b []float32, inner int) {
	columns := len(b) / inner
	clear(c)
	segment.AddProduct32(c, a, b, segment.Shape{
		Rows: len(c) / columns, Inner: inner, Columns: columns, C: columns, ARow: inner, AInner: 1, B: columns,
	})
}
