package audio

const maxOrder = 32

// fixedPredictors extrapolate by polynomials. The latest sample's weight comes first.
var fixedPredictors = [5][maxOrder]int64{{}, {1}, {2, -1}, {3, -3, 1}, {4, -6, 4, -1}}

// subframe reads one channel of a FLAC frame, and reports whether it is well formed.
func (r *bitReader) subframe(x []int64, depth int) bool {
	const constant, verbatim, fixed, linear = 0, 1, 8, 32
	kind, wasted := r.unsigned(7), 0
	if r.unsigned(1) == 1 {
		wasted = r.unary() + 1
	}
	depth -= wasted
	if depth < 1 {
		return false
	}
	ok := true
	switch {
	case kind == constant:
		v := r.signed(depth)
		for i := range x {
			x[i] = v
		}
	case kind == verbatim:
		r.verbatim(x, depth)
	case fixed <= kind && kind < fixed+len(fixedPredictors):
		ok = r.predicted(x, depth, kind-fixed, false)
	case linear <= kind && kind < linear+maxOrder:
		ok = r.predicted(x, depth, kind-linear+1, true)
	default:
		return false
	}
	if wasted > 0 {
		for i := range x {
			x[i] <<= wasted
		}
	}
	return ok
}

func (r *bitReader) verbatim(x []int64, depth int) {
	for i := range x {
		x[i] = r.signed(depth)
	}
}

func (r *bitReader) predicted(x []int64, depth, order int, isLPC bool) bool {
	if order > len(x) {
		return false
	}
	r.verbatim(x[:order], depth)
	var weights [maxOrder]int64
	var shift int64
	if isLPC {
		precision := r.unsigned(4) + 1
		shift = r.signed(5)
		if precision == 16 || shift < 0 {
			return false
		}
		r.verbatim(weights[:order], precision)
	} else {
		weights = fixedPredictors[order]
	}
	if !r.residual(x, order) {
		return false
	}
	addPrediction(x, &weights, order, uint(shift))
	return true
}

// residual reads the prediction errors of x[order:].
func (r *bitReader) residual(x []int64, order int) bool {
	method, partitions := r.unsigned(2), 1<<r.unsigned(4)
	size, width := len(x)/partitions, 4+method
	if method > 1 || size*partitions != len(x) || size < order {
		return false
	}
	for start, end := order, size; end <= len(x) && !r.overran(); start, end = end, end+size {
		if k := r.unsigned(width); k == 1<<width-1 {
			r.verbatim(x[start:end], r.unsigned(5))
		} else {
			r.rice(x[start:end], k)
		}
	}
	return true
}

// addPrediction adds the prediction to each error in x[order:]. Encoders rarely pass
// order 12, so that case is unrolled.
func addPrediction(x []int64, w *[maxOrder]int64, order int, shift uint) {
	const unrolled = 12
	shift &= 63
	i := order
	for ; i < len(x) && (i < unrolled || order > unrolled); i++ {
		var sum int64
		for j, weight := range w[:order] {
			sum += weight * x[i-1-j]
		}
		x[i] += sum >> shift
	}
	for latest := x[max(i-1, 0)]; i < len(x); i++ {
		h := (*[unrolled + 1]int64)(x[i-unrolled:])
		sum := w[7]*h[4] + w[6]*h[5] + w[5]*h[6] + w[4]*h[7] + w[3]*h[8] + w[2]*h[9] + w[1]*h[10]
		if order > 8 {
			sum += w[11]*h[0] + w[10]*h[1] + w[9]*h[2] + w[8]*h[3]
		}
		latest = h[unrolled] + (sum+w[0]*latest)>>shift
		h[unrolled] = latest
	}
}
