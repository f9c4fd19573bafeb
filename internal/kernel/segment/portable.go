package segment

import "math"

func deltasPortable(rows, static []float32, frames, dim, width int) {
	for t := range frames {
		row := rows[t*width:][:width]
		for d := range dim {
			previous, x, next := static[t*dim+d], static[(t+1)*dim+d], static[(t+2)*dim+d]
			row[d] = x
			row[dim+d] = 0.5 * (next - previous)
			row[2*dim+d] = (previous + next) - 2*x
		}
		copy(row[3*dim:], rowTail[:])
	}
}

func transposePortable(columns, rows []float32, frames, width, stride int) {
	for t := range frames {
		for d, x := range rows[t*width:][:width] {
			columns[d*stride+t] = x
		}
	}
}

func gaussianPortable(scores, columns, terms []float32, stride int) {
	for ; len(terms) > 0; terms = terms[6:] {
		a, b, c := columns[:len(scores)], columns[stride:][:len(scores)], columns[2*stride:][:len(scores)]
		term := [6]float32(terms)
		for t := range scores {
			x := term[0]*a[t] - term[1]
			y := term[2]*b[t] - term[3]
			z := term[4]*c[t] - term[5]
			scores[t] -= x*x + y*y + z*z
		}
		columns = columns[min(3*stride, len(columns)):]
	}
}

func multiSpacePortable(scores, columns, terms []float32, stride int) {
	for window := range 3 {
		scale, mean, bonus := terms[3*window], terms[3*window+1], terms[3*window+2]
		for t := range scores {
			voiced := columns[(3+window)*stride+t]
			z := scale * (columns[window*stride+t] - mean*voiced)
			scores[t] += bonus*voiced - z*z
		}
	}
}

func momentsPortable(sums []float64, rows []float32, weights []float64) {
	width := len(sums) / 2
	first, second := sums[:width], sums[width:][:width]
	for t, weight := range weights {
		for d, x := range rows[t*width:][:width] {
			weighted := weight * float64(x)
			first[d] += weighted
			second[d] += weighted * float64(x)
		}
	}
}

func expPortable(values []float64) {
	for i, x := range values {
		values[i] = math.Exp(x)
	}
}

// negligible is the log ratio to the largest term below which a term is skipped.
const negligible = -25

func convolvePortable(out, first, second, in []float64, shift int, lags *Lags) {
	for i := range out {
		from := max(0, shift+i-lags.Max)
		to := min(len(in), shift+i-lags.Min+1)
		term := func(k int) float64 {
			z := float64(shift+i-k) - lags.Mean
			return in[k] - lags.Curvature*z*z
		}
		peak := math.Inf(-1)
		for k := from; k < to; k++ {
			if x := term(k); x > peak {
				peak = x
			}
		}
		var total, sum, squares float64
		for k := from; k < to; k++ {
			if x := term(k) - peak; x > negligible {
				weight, lag := math.Exp(x), float64(shift+i-k)
				total += weight
				sum += weight * lag
				squares += weight * lag * lag
			}
		}
		out[i] = peak + math.Log(total)
		if first != nil {
			first[i], second[i] = sum/total, squares/total
		}
	}
}

func bestPortable(out, in, table, plus, minus []float32) {
	for i := range BestBlock {
		peak := float32(math.Inf(-1))
		for k, x := range in[i:][:len(table)] {
			if term := x + table[k]; term > peak {
				peak = term
			}
		}
		out[i] = peak + plus[i] - minus[i]
	}
}
