package gp

import "github.com/tutti-speech/tutti/internal/kernel/dense"

// leaveOneOutScore returns minus the squared error of predicting each utterance's outputs y
// from the other utterances, and its gradient in the logarithms of the kernel's values.
// With A = K⁻¹, the residual of utterance u is
//
//	r_u = A_uu⁻¹ (AY)_u,   so that with v_u = 2 A_uu⁻¹ r_u,   ∂/∂K = A (vYᵀ - diag(v_u r_uᵀ)) A
//
// The marginal likelihood would mostly reward fitting the detail within one recording,
// and misuse the context terms for that. An utterance's points must be adjacent.
func (k *kernel) leaveOneOutScore(s *sample, y dense.Matrix) (value float64, gradient []float64, ok bool) {
	factor, terms := k.noisyCovariance(s)
	if !dense.Cholesky(factor) {
		return 0, nil, false
	}
	inverse := dense.Inverse(factor)
	alpha := dense.New(y.Rows, y.Cols)
	dense.AddProduct(alpha, 1, inverse, y)
	left := dense.New(y.Rows, y.Rows) // (vYᵀ - diag(v_u r_uᵀ)) A
	for _, u := range s.utterances() {
		n := u.to - u.from
		own := inverse.View(u.from, u.from, n, n).Clone()
		residual := alpha.View(u.from, 0, n, y.Cols).Clone()
		if !dense.Cholesky(own) {
			return 0, nil, false
		}
		dense.Solve(own, residual)
		value -= dense.Dot(residual.Data, residual.Data)
		v, others := residual.Clone(), alpha.Clone()
		dense.Solve(own, v)
		dense.AddProductTN(others, -1, inverse.View(u.from, 0, n, y.Rows), residual)
		dense.AddProductNT(left.View(u.from, 0, n, y.Rows), 2, v, others)
	}
	gradK := dense.New(y.Rows, y.Rows) // ∂L/∂K
	dense.AddProduct(gradK, 1, inverse, left)
	for m := range gradK.Rows {
		for n := range m {
			gradK.Row(m)[n] = (gradK.Row(m)[n] + gradK.Row(n)[m]) / 2
		}
	}

	gradient = make([]float64, k.size())
	p, g := k.unpack(k.values), k.unpack(gradient)
	for m := range s.len() {
		g.noise[s.noiseOf(m)] += gradK.Row(m)[m] * p.noise[s.noiseOf(m)]
		gradK.Row(m)[m] /= 2 // the lower triangle counts twice
	}
	for _, t := range k.tiers {
		c := sumTerms(terms[t], *p.tiers[t].unitNoise)
		gradC, gradWidth := k.backpropagateTier(t, s.tiers[t].positions, gradK, c)
		*g.tiers[t].width = gradWidth
		for a := range gradC.Rows {
			*g.tiers[t].unitNoise += gradC.Row(a)[a] * *p.tiers[t].unitNoise
		}
		for e, term := range terms[t] {
			for a := range term.Rows {
				for b, grad := range gradC.Row(a) {
					term.Row(a)[b] *= grad
				}
			}
			if e < components {
				k.addComponentGradient(t, s, term, p.tiers[t].components[e], g.tiers[t].components[e])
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

// backpropagateTier takes ∂L/∂K back through addTier, to C and to the logarithm of the width.
func (k *kernel) backpropagateTier(t uint8, positions []position,
	gradK, c dense.Matrix) (gradC dense.Matrix, gradWidth float64) {
	width := *k.unpack(k.values).tiers[t].width
	gradC = dense.New(c.Rows, c.Cols)
	for m, from := range positions {
		factors := &k.overlaps[t][from.step]
		before, after := c.Row(int(from.before)), c.Row(int(from.after))
		gradBefore, gradAfter := gradC.Row(int(from.before)), gradC.Row(int(from.after))
		for n, grad := range gradK.Row(m)[:m+1] {
			to := positions[n]
			f, gap := &factors[to.step], float64(from.step-to.step)
			f0, f1 := 2*grad*f[0], 2*grad*f[1]
			f2, f3 := 2*grad*f[2], 2*grad*f[3]
			gradBefore[to.before] += f0
			gradBefore[to.after] += f1
			gradAfter[to.before] += f2
			gradAfter[to.after] += f3
			gradWidth += gap*gap*(f0*before[to.before]+f3*after[to.after]) +
				(gap+steps)*(gap+steps)*f1*before[to.after] +
				(gap-steps)*(gap-steps)*f2*after[to.before]
		}
	}
	return gradC.View(1, 1, c.Rows-1, c.Cols-1), 2 * gradWidth / (steps * steps * width * width)
}

// addComponentGradient takes the elementwise product of a component's term and ∂L/∂C.
func (k *kernel) addComponentGradient(t uint8, s *sample, product dense.Matrix, values, gradient component) {
	for a, phone := range s.tiers[t].units {
		row := product.Row(a)
		for _, v := range row {
			*gradient.weight += v
		}
		for i, mask := range k.masks {
			distances := s.distancesFrom(t, i, mask, s.script.answersOf(phone))
			gradient.relevances[mask.field] -= values.relevances[mask.field] * dense.Dot(row, distances)
		}
	}
}
