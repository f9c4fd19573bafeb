package hsmm

import (
	"math"

	"github.com/tutti-speech/tutti/internal/acoustic"
)

// The schedule of HTS's recipes.
const (
	maxSteps     = 50
	tolerance    = 1e-4 // a smaller gain ends the search
	stepIncrease = 1.2
	stepDecrease = 0.5
)

// widen moves the values towards the maximum of
//
//	(rᵀc - ½cᵀRc) / (3T) - ½(v(c) - mean)² / variance
//
// where v(c) is their variance outside pauses (Toda and Tokuda, 2007). It
// scales them to v(c) = mean, then takes Newton steps with the Hessian's
// diagonal. A step that loses is halved and tried again.
func (p *trajectory) widen(mean, variance float64) {
	at := p.measure(p.values)
	if !(at.spread > acoustic.FlatShare*mean) {
		return
	}
	scale := math.Sqrt(mean / at.spread)
	for i, f := range p.frames {
		p.values[pad+i] += f.speech * (scale - 1) * (p.values[pad+i] - at.centre)
	}

	weight := 1 / float64(Windows*len(p.frames))
	objective := func(m measures) float64 { return weight*m.fit - (m.spread-mean)*(m.spread-mean)/(2*variance) }
	at = p.measure(p.values)
	stride, moved := 1.0, true
	for range maxSteps {
		if moved {
			// The curvature leaves out a term that may be negative, so each step leads uphill.
			slope := 2 * (at.spread - mean) / (variance * at.count)
			bend := 4 / (variance * at.count * at.count)
			for i, f := range p.frames {
				offset := f.speech * (p.values[pad+i] - at.centre)
				p.step[pad+i] = (weight*p.gradient[pad+i] - slope*offset) /
					(weight*p.rows[pad+i].diagonal + bend*offset*offset)
			}
		}
		for t, value := range p.values {
			p.trial[t] = value + stride*p.step[t]
		}
		next := p.measure(p.trial)
		gain := objective(next) - objective(at)
		moved = gain > 0
		if !moved {
			stride *= stepDecrease
			continue
		}
		p.values, p.trial, at = p.trial, p.values, next
		stride *= stepIncrease
		if gain < tolerance {
			return
		}
	}
}

// measures describes a trajectory c.
type measures struct {
	fit                   float64 // rᵀc - ½cᵀRc
	count, centre, spread float64 // the number, mean and variance of its values outside pauses
}

// measure also sets the gradient of the fit, r - R·c.
func (p *trajectory) measure(c []float64) measures {
	var fit, count, sum, squares float64
	for i, f := range p.frames {
		rows, near := (*[3]bandRow)(p.rows[i:]), (*[5]float64)(c[i:])
		r, x := &rows[2], near[2]
		pull := r.target - r.diagonal*x -
			(rows[0].second*near[0] + rows[1].first*near[1]) - (r.first*near[3] + r.second*near[4])
		p.gradient[pad+i] = pull
		fit += x * (r.target + pull)
		count += f.speech
		sum += f.speech * x
		squares += f.speech * x * x
	}
	centre := sum / max(count, 1)
	return measures{fit / 2, count, centre, squares/max(count, 1) - centre*centre}
}
