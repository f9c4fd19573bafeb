package gp

import "github.com/tutti-speech/tutti/internal/kernel/dense"

// foresight returns minus the squared error with which the outputs y at a sample are
// predicted, each utterance from the others, and its gradient in the logarithms of
// the kernel's values. With A = K⁻¹, an utterance u is missed by
//
//	r_u = A_uu⁻¹ (AY)_u,   so that with v_u = 2 A_uu⁻¹ r_u,   ∂/∂K = A (vYᵀ - diag(v_u r_uᵀ)) A
//
// The marginal likelihood would serve badly: most of it rewards following the wiggles
// of a take, and it turns the contexts' terms to that. An utterance's points must be adjacent.
func (k *kernel) foresight(s *sample, y dense.Matrix) (value float64, gradient []float64, ok bool) {
	factor, terms := k.observed(s)
	if !dense.Cholesky(factor) {
		return 0, nil, false
	}
	inverse, alpha := dense.Inverse(factor), dense.New(y.Rows, y.Cols)
	dense.AddProduct(alpha, 1, inverse, y)
	left := dense.New(y.Rows, y.Rows) // (vYᵀ - diag(v_u r_uᵀ)) A
	for _, u := range s.utterances() {
		n := u.to - u.from
		own, miss := inverse.View(u.from, u.from, n, n).Clone(), alpha.View(u.from, 0, n, y.Cols).Clone()
		if !dense.Cholesky(own) {
			return 0, nil, false
		}
		dense.Solve(own, miss)
		value -= dense.Dot(miss.Data, miss.Data)
		v, others := miss.Clone(), alpha.Clone()
		dense.Solve(own, v)
		dense.AddProductTN(others, -1, inverse.View(u.from, 0, n, y.Rows), miss)
		dense.AddProductNT(left.View(u.from, 0, n, y.Rows), 2, v, others)
	}
	pull := dense.New(y.Rows, y.Rows)
	dense.AddProduct(pull, 1, inverse, left)
	for m := range pull.Rows {
		for n := range m {
			pull.Row(m)[n] = (pull.Row(m)[n] + pull.Row(n)[m]) / 2
		}
	}

	gradient = make([]float64, k.size())
	p, g := k.name(k.values), k.name(gradient)
	for m := range s.len() {
		g.noise[s.noiseOf(m)] += pull.Row(m)[m] * p.noise[s.noiseOf(m)]
		pull.Row(m)[m] /= 2 // the lower triangle counts twice
	}
	for _, t := range k.tiers {
		var onUnits dense.Matrix
		onUnits, *g.tiers[t].width = k.pullOnUnits(t, s.tiers[t].places, pull, sumTerms(terms[t], *p.tiers[t].take))
		for a := range onUnits.Rows {
			*g.tiers[t].take += onUnits.Row(a)[a] * *p.tiers[t].take
		}
		for e, term := range terms[t] {
			for a := range term.Rows {
				for b, on := range onUnits.Row(a) {
					term.Row(a)[b] *= on
				}
			}
			if e < events {
				k.pullOnEvent(t, s, term, p.tiers[t].events[e], g.tiers[t].events[e])
				continue
			}
			k.eachStressed(s, s, func(a, b int, squares [stressSize]float64) {
				*g.stress.weight += term.Row(a)[b]
				for q, square := range squares {
					g.stress.relevances[q] -= term.Row(a)[b] * square * p.stress.relevances[q]
				}
			})
		}
	}
	return value, gradient, true
}

// pullOnUnits takes ∂L/∂K back through addTier, to C and to the logarithm of the width.
func (k *kernel) pullOnUnits(t uint8, places []place, pull, c dense.Matrix) (onUnits dense.Matrix, onWidth float64) {
	width := *k.name(k.values).tiers[t].width
	onUnits = dense.New(c.Rows, c.Cols)
	for m, from := range places {
		factors, before, after := &k.overlaps[t][from.step], c.Row(int(from.before)), c.Row(int(from.after))
		onBefore, onAfter := onUnits.Row(int(from.before)), onUnits.Row(int(from.after))
		for n, on := range pull.Row(m)[:m+1] {
			to := places[n]
			f, gap := &factors[to.step], float64(from.step-to.step)
			f0, f1, f2, f3 := 2*on*f[0], 2*on*f[1], 2*on*f[2], 2*on*f[3]
			onBefore[to.before] += f0
			onBefore[to.after] += f1
			onAfter[to.before] += f2
			onAfter[to.after] += f3
			onWidth += gap*gap*(f0*before[to.before]+f3*after[to.after]) + (gap+steps)*(gap+steps)*f1*before[to.after] + (gap-steps)*(gap-steps)*f2*after[to.before]
		}
	}
	return onUnits.View(1, 1, c.Rows-1, c.Cols-1), 2 * onWidth / (steps * steps * width * width)
}

// pullOnEvent is given the product of an event's term and ∂L/∂C.
func (k *kernel) pullOnEvent(t uint8, s *sample, product dense.Matrix, values, gradient event) {
	for a, phone := range s.tiers[t].units {
		row := product.Row(a)
		for _, v := range row {
			*gradient.weight += v
		}
		for i, piece := range k.pieces {
			gradient.relevances[piece.field] -= values.relevances[piece.field] * dense.Dot(row, s.distancesFrom(t, i, piece, s.script.answersOf(phone)))
		}
	}
}
