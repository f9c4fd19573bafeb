package mlsa

import "math"

// pade holds the coefficients of exp(w) ≈ N(w)/N(-w), N(w) = 1 + Σ pade[l]·w^(l+1),
// adjusted for the least error where |w| < 6.
var pade = [5]float64{0.4999391, 0.1107098, 0.01369984, 0.0009564853, 0.00003041721}

// stages holds a value for each power of w.
type stages = [len(pade)]float64

// filter is the mel log spectrum approximation filter (Imai, 1983). Its response is
// exp Σ b_m·Φ_m(z), where Φ_0 = 1 and Φ_m is (1-α²)z⁻¹/(1-αz⁻¹) followed by m-1
// all-pass sections. The large b_1 has an exponential of its own.
type filter struct {
	alpha, power float64
	first, rest  exponential
	b, slope     []float64
	target       []float64
}

// newFilter returns a filter whose response is a mel-cepstrum's, raised to a power.
func newFilter(order int, alpha, power float64) *filter {
	vector := func() []float64 { return make([]float64, order+1) }
	return &filter{alpha, power, exponential{taps: make([]stages, 1)}, exponential{taps: make([]stages, order)}, vector(),
		vector(), vector()}
}

// apply filters signal in place, while the mel-cepstrum moves in a line from
// one frame's to the next's.
func (f *filter) apply(signal, from, to []float32) {
	f.coefficients(f.b, from)
	f.coefficients(f.target, to)
	for m := range f.b {
		f.slope[m] = (f.target[m] - f.b[m]) / float64(len(signal))
	}
	gain, growth := math.Exp(f.b[0]), math.Exp(f.slope[0])
	for n, x := range signal {
		y := f.first.next(gain*float64(x), f.alpha, f.b[1], nil)
		signal[n] = float32(f.rest.next(y, f.alpha, 0, f.b[2:]))
		gain *= growth
		for m, slope := range f.slope {
			f.b[m] += slope
		}
	}
}

// coefficients sets b_m = c_m - α·b_(m+1).
func (f *filter) coefficients(b []float64, cepstrum []float32) {
	next := 0.0
	for m := len(b) - 1; m >= 0; m-- {
		next = f.power*float64(cepstrum[m]) - f.alpha*next
		b[m] = next
	}
}

func (f *filter) reset() {
	for _, e := range []*exponential{&f.first, &f.rest} {
		e.inputs = stages{}
		clear(e.taps)
	}
}

// exponential is the filter exp w, as five copies of w = Σ b_m·Φ_m in a feedback
// loop. Each copy delays its input, so all five can advance side by side.
type exponential struct {
	inputs stages
	taps   []stages // the memory of Φ_1, then of each all-pass section
}

// next filters one sample, with b1 for b_1 and higher for b_2 onwards.
func (e *exponential) next(x, alpha, b1 float64, higher []float64) float64 {
	t := &e.taps[0]
	for l, input := range &e.inputs {
		t[l] = (1-alpha*alpha)*input + alpha*t[l]
	}
	// Scalars, since the compiler keeps no array in registers.
	y0, y1, y2, y3, y4 := t[0], t[1], t[2], t[3], t[4]
	w0, w1, w2, w3, w4 := b1*y0, b1*y1, b1*y2, b1*y3, b1*y4
	taps := e.taps[1:][:len(higher)]
	for m, b := range higher {
		t := &taps[m]
		y0, w0 = allPass(&t[0], y0, w0, alpha, b)
		y1, w1 = allPass(&t[1], y1, w1, alpha, b)
		y2, w2 = allPass(&t[2], y2, w2, alpha, b)
		y3, w3 = allPass(&t[3], y3, w3, alpha, b)
		y4, w4 = allPass(&t[4], y4, w4, alpha, b)
	}
	odd, even := pade[0]*w0+pade[2]*w2+pade[4]*w4, pade[1]*w1+pade[3]*w3
	x += odd - even
	e.inputs = stages{x, w0, w1, w2, w3}
	return x + odd + even
}

// allPass passes x through (z⁻¹-α)/(1-αz⁻¹), and adds b times the result to sum.
func allPass(state *float64, x, sum, alpha, b float64) (y, total float64) {
	y = *state - alpha*x
	*state = x + alpha*y
	return y, sum + b*y
}
