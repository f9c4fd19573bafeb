package hsmm

// pad is the number of zeros around a trajectory's arrays, which spare its
// loops the edge cases.
const pad = 2

// trajectory finds the values c of one dimension of a stream. With W the delta
// windows, the likeliest solve R·c = r, where R = WᵀΣ⁻¹W and r = WᵀΣ⁻¹μ (Tokuda,
// Yoshimura, Masuko, Kobayashi and Kitamura, 2000). R has five diagonals.
type trajectory struct {
	stays  []stay
	frames []timedFrame

	rows, factor []bandRow
	values       []float64
	trial, step  []float64 // for widen
	gradient     []float64
}

// bandRow t holds R[t][t], R[t][t+1], R[t][t+2] and r[t].
type bandRow struct{ diagonal, first, second, target float64 }

func newTrajectory(stays []stay, frames []timedFrame) *trajectory {
	n := len(frames) + 2*pad
	vector := func() []float64 { return make([]float64, n) }
	return &trajectory{stays, frames, make([]bandRow, n), make([]bandRow, n), vector(), vector(), vector(), vector()}
}

// setUp sets R and r for dimension d of dim. As in hts_engine, deltas do not
// count where their window reaches an unvoiced frame or leaves the utterance.
func (p *trajectory) setUp(d, dim int) {
	clear(p.rows)
	t := 0
	for _, s := range p.stays {
		gaussian := func(window int) (precision, weighted float64) {
			precision = 1 / float64(s.variance[window*dim+d])
			return precision, precision * float64(s.mean[window*dim+d])
		}
		p0, m0 := gaussian(0)
		p1, m1 := gaussian(1) // (-½, 0, ½)
		p2, m2 := gaussian(2) // (1, -2, 1)
		for end := t + s.frames; t < end; t++ {
			before, here, after := &p.rows[pad+t-1], &p.rows[pad+t], &p.rows[pad+t+1]
			here.diagonal += p0
			here.target += m0
			if t == 0 || t == len(p.frames)-1 || p.frames[t+1].time-p.frames[t-1].time > 2 {
				continue
			}
			before.diagonal += p2 + p1/4
			before.first -= 2 * p2
			before.second += p2 - p1/4
			before.target += m2 - m1/2
			here.diagonal += 4 * p2
			here.first -= 2 * p2
			here.target -= 2 * m2
			after.diagonal += p2 + p1/4
			after.target += m2 + m1/2
		}
	}
}

// solve sets the values by Cholesky's method without roots, R = UᵀDU. A row of
// the factor holds D, the two entries of U beside its diagonal, and U⁻ᵀr.
func (p *trajectory) solve() {
	end := pad + len(p.frames)
	for t := pad; t < end; t++ {
		r, near, far := &p.rows[t], &p.factor[t-1], &p.factor[t-2]
		pivot := r.diagonal - near.first*near.first*near.diagonal - far.second*far.second*far.diagonal
		p.factor[t] = bandRow{
			diagonal: pivot,
			first:    (r.first - near.first*near.second*near.diagonal) / pivot,
			second:   r.second / pivot,
			target:   r.target - near.first*near.target - far.second*far.target,
		}
	}
	for t := end - 1; t >= pad; t-- {
		f := &p.factor[t]
		p.values[t] = f.target/f.diagonal - f.second*p.values[t+2] - f.first*p.values[t+1]
	}
}
