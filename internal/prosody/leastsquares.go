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
	from := max(s.start, other.start)
	to := min(s.end(), other.end())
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
	prior     float64 // the amplitude costs penalty · (amplitude - prior)²
	penalty   float64 // above 0
	amplitude float64
}

// skyline is the lower triangle of a matrix, each row from its first entry that is not 0.
type skyline []signal

// fitAmplitudes minimises |target - Σ amplitude · signal|² plus the terms' penalties,
// subject to their signs, by block principal pivoting (Júdice and Pires, 1994).
func fitAmplitudes(terms []*term, target signal) {
	// In the order of their ends, terms overlap only the few before them, and the
	// work grows with the length of the utterance rather than with its cube.
	terms = slices.Clone(terms)
	slices.SortStableFunc(terms, func(a, b *term) int { return cmp.Compare(a.end(), b.end()) })
	n := len(terms)
	gram, right := make(skyline, n), make([]float64, n)
	for i, t := range terms {
		first := i
		for first > 0 && terms[first-1].end() > t.start {
			first--
		}
		gram[i] = signal{first, make([]float64, i+1-first)}
		for j := range gram[i].values {
			gram[i].values[j] = t.dot(terms[first+j].signal)
		}
		gram[i].values[i-first] += t.penalty
		right[i] = t.dot(target) + t.penalty*t.prior
	}

	const tolerance, fullSwaps = 1e-9, 3
	held := make([]bool, n)
	fewest := n + 1
	swapsLeft := fullSwaps
	for range 100 + 10*n { // it ends far sooner, unless rounding makes it cycle
		x := gram.solve(right, held)
		product := gram.mulVec(x)
		var wrong []int
		for i, t := range terms {
			t.amplitude = clampToSign(x[i], t.sign)
			if t.sign*x[i] < 0 || held[i] && t.sign*(right[i]-product[i]) > tolerance {
				wrong = append(wrong, i)
			}
		}
		switch {
		case len(wrong) == 0:
			return
		case len(wrong) < fewest:
			fewest, swapsLeft = len(wrong), fullSwaps
		case swapsLeft > 0:
			swapsLeft--
		default:
			wrong = wrong[len(wrong)-1:]
		}
		for _, i := range wrong {
			held[i] = !held[i]
		}
	}
}

// clampToSign returns the amplitude, or 0 if it has the wrong sign.
func clampToSign(amplitude, sign float64) float64 {
	if amplitude*sign < 0 {
		return 0
	}
	return amplitude
}

// solve solves the symmetric system by Cholesky's method, with some unknowns held at 0.
func (m skyline) solve(right []float64, held []bool) []float64 {
	factor, x := make(skyline, len(m)), make([]float64, len(m))
	for i, row := range m {
		if held[i] {
			factor[i] = signal{i, []float64{1}}
			continue
		}
		own := signal{row.start, make([]float64, 0, len(row.values))}
		diagonal := len(row.values) - 1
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

// mulVec multiplies the symmetric matrix by a vector.
func (m skyline) mulVec(x []float64) []float64 {
	product := make([]float64, len(m))
	for i, row := range m {
		product[i] += row.dot(signal{0, x})
		floats.AddScaled(product[row.start:i], x[i], row.values[:i-row.start])
	}
	return product
}
