package prosody

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// signal is 0 outside the frames that it has values for.
type signal struct {
	start  int
	values []float64
}

func (s signal) end() int { return s.start + len(s.values) }

func (s signal) dot(other signal) float64 {
	from, to := max(s.start, other.start), min(s.end(), other.end())
	if from >= to {
		return 0
	}
	return floats.Dot(s.values[from-s.start:to-s.start], other.values[from-other.start:to-other.start])
}

// add adds a multiple of a signal that lies within s.
func (s signal) add(scale float64, other signal) {
	floats.AddScaled(s.values[other.start-s.start:other.end()-s.start], scale, other.values)
}

// term is a signal with an amplitude to be found.
type term struct {
	signal
	sign      float64 // of the amplitude; 0 allows either
	usual     float64 // the amplitude costs stiffness · (amplitude - usual)²
	stiffness float64 // above 0
	amplitude float64
}

// lower is the lower triangle of a matrix, each row from its first entry that is not 0.
type lower []signal

// fitAmplitudes minimises |target - Σ amplitude · signal|² plus the terms' costs,
// within their signs, by block principal pivoting (Júdice and Pires, 1994).
func fitAmplitudes(terms []*term, target signal) {
	// In the order of their ends, terms overlap only the few before them, and the
	// work grows with the length of the utterance rather than with its cube.
	terms = slices.Clone(terms)
	slices.SortStableFunc(terms, func(a, b *term) int { return cmp.Compare(a.end(), b.end()) })
	n := len(terms)
	gram, right := make(lower, n), make([]float64, n)
	for i, t := range terms {
		first := i
		for first > 0 && terms[first-1].end() > t.start {
			first--
		}
		gram[i] = signal{first, make([]float64, i+1-first)}
		for j := range gram[i].values {
			gram[i].values[j] = t.dot(terms[first+j].signal)
		}
		gram[i].values[i-first] += t.stiffness
		right[i] = t.dot(target) + t.stiffness*t.usual
	}

	const tolerance, fullSwaps = 1e-9, 3
	held, fewest, patience := make([]bool, n), n+1, fullSwaps
	for range 100 + 10*n { // it ends far sooner, unless rounding makes it cycle
		x := gram.solve(right, held)
		pull := gram.times(x)
		var wrong []int
		for i, t := range terms {
			t.amplitude = within(x[i], t.sign)
			if t.sign*x[i] < 0 || held[i] && t.sign*(right[i]-pull[i]) > tolerance {
				wrong = append(wrong, i)
			}
		}
		switch {
		case len(wrong) == 0:
			return
		case len(wrong) < fewest:
			fewest, patience = len(wrong), fullSwaps
		case patience > 0:
			patience--
		default:
			wrong = wrong[len(wrong)-1:]
		}
		for _, i := range wrong {
			held[i] = !held[i]
		}
	}
}

// within returns the amplitude, or 0 if it has the wrong sign.
func within(amplitude, sign float64) float64 {
	if amplitude*sign < 0 {
		return 0
	}
	return amplitude
}

// solve solves the symmetric system by Cholesky's method, with some unknowns held at 0.
func (m lower) solve(right []float64, held []bool) []float64 {
	factor, x := make(lower, len(m)), make([]float64, len(m))
	for i, row := range m {
		if held[i] {
			factor[i] = signal{i, []float64{1}}
			continue
		}
		own, diagonal := signal{row.start, make([]float64, 0, len(row.values))}, len(row.values)-1
		for k, entry := range row.values[:diagonal] {
			value := 0.0
			if above := factor[row.start+k]; !held[row.start+k] {
				value = (entry - own.dot(above)) / above.values[len(above.values)-1]
			}
			own.values = append(own.values, value)
		}
		root := math.Sqrt(row.values[diagonal] - own.dot(own))
		x[i] = (right[i] - own.dot(signal{0, x})) / root
		factor[i] = signal{own.start, append(own.values, root)}
	}
	for i, row := range slices.Backward(factor) {
		diagonal := len(row.values) - 1
		x[i] /= row.values[diagonal]
		floats.AddScaled(x[row.start:i], -x[i], row.values[:diagonal])
	}
	return x
}

// times multiplies the symmetric matrix by a vector.
func (m lower) times(x []float64) []float64 {
	product := make([]float64, len(m))
	for i, row := range m {
		product[i] += row.dot(signal{0, x})
		floats.AddScaled(product[row.start:i], x[i], row.values[:i-row.start])
	}
	return product
}
