package gp

import (
	"math"

	"github.com/tutti-speech/tutti/internal/kernel/dense"
)

// evidence returns the log marginal likelihood of the outputs y at a sample, less
// a constant, and its gradient in the logarithms of the kernel's values:
//
//	L = -½ tr(YᵀK⁻¹Y) - (D/2) ln|K|        ∂L/∂K = ½ (K⁻¹YYᵀK⁻¹ - D·K⁻¹)
func (k *kernel) evidence(s *sample, y dense.Matrix) (value float64, gradient []float64, ok bool) {
	factor, terms := k.observed(s)
	if !dense.Cholesky(factor) {
		return 0, nil, false
	}
	pull, alpha, outputs := dense.Inverse(factor), dense.New(y.Rows, y.Cols), float64(y.Cols)
	dense.AddProduct(alpha, 1, pull, y)
	value = -(dense.Dot(alpha.Data, y.Data) + outputs*dense.LogDet(factor)) / 2
	for i := range pull.Data {
		pull.Data[i] *= -outputs / 2
	}
	dense.AddProductNT(pull, 0.5, alpha, alpha)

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

func clamp(x, low, high float64) float64 { return math.Min(math.Max(x, low), high) }
