package synthetic

import (
	"math"
	"math/rand/v2"
)

const (
	sampleRate  = 16000
	stepRate    = 400 // updates of the controls, a second
	stepSamples = sampleRate / stepRate

	speechRMS = 1800 // on the 16-bit scale
	floorRMS  = 4
	jitter    = 0.004 // of each cycle's frequency
	shimmer   = 0.03  // of its amplitude
)

// The formants above the third stay still.
var (
	upperFormants = [...]float64{3450, 4450, 5450, 6400}
	bandwidths    = [3 + len(upperFormants)]float64{80, 100, 150, 220, 300, 400, 600}
)

// synthesise passes voicing and aspiration through a cascade of formants, and
// adds frication shaped by a resonator of its own.
func (s speaker) synthesise(t *tracks, f0 []float64, random *rand.Rand) []float32 {
	var tract [len(bandwidths)]resonator
	for k, hz := range upperFormants {
		tract[3+k].tune(hz*s.formantScale, bandwidths[3+k])
	}
	var constriction resonator
	source := glottis{open: s.openQuotient, speed: 1, amplitude: 1}
	samples, energy := make([]float32, len(f0)*stepSamples), 0.0
	for step, hz := range f0 {
		for k, track := range t.formants {
			tract[k].tune(track[step]*s.formantScale, bandwidths[k]*t.damping[step])
		}
		if n := t.noise[step]; n.amplitude > 0 {
			constriction.tune(n.centre*s.formantScale, n.bandwidth)
			constriction.keepPower()
		}
		aspiration := t.aspiration[step] + s.breathiness*t.voicing[step]
		for i := range stepSamples {
			voicing := lerp(t.voicing[max(step-1, 0)], t.voicing[step], float64(i)/stepSamples)
			x := voicing*source.next(hz, random) + aspiration*whiteNoise(random)
			for k := range tract {
				x = tract[k].filter(x)
			}
			x += constriction.filter(t.frication[step] * whiteNoise(random))
			samples[step*stepSamples+i] = float32(x)
			energy += x * x
		}
	}
	gain := speechRMS / math.Sqrt(energy/float64(len(samples)))
	for i, x := range samples {
		samples[i] = float32(gain*float64(x) + floorRMS*whiteNoise(random))
	}
	return samples
}

// whiteNoise returns uniform noise of variance 1.
func whiteNoise(random *rand.Rand) float64 { return (random.Float64() - 0.5) * math.Sqrt(12) }

// A glottis gives the derivative of the flow x² - x³, for x from 0 to 1 over
// the open part of each cycle.
type glottis struct {
	open             float64
	phase            float64 // 0 at closure
	speed, amplitude float64 // of this cycle
}

func (g *glottis) next(hz float64, random *rand.Rand) float64 {
	advance := g.speed * hz / sampleRate
	g.phase += advance
	if g.phase >= 1 {
		g.phase--
		g.speed = 1 + jitter*whiteNoise(random)
		g.amplitude = 1 + shimmer*whiteNoise(random)
	}
	x := max(g.phase-(1-g.open), 0) / g.open
	y := 2*x - 3*x*x
	// Closure jumps from -1 to 0. Spread over two samples, it barely aliases.
	if after := 1 - g.phase/advance; after > 0 {
		y -= after * after / 2
	} else if before := 1 - (1-g.phase)/advance; before > 0 {
		y += before * before / 2
	}
	return g.amplitude * y
}

// A resonator is the two-pole filter y[n] = a x[n] + b y[n-1] + c y[n-2].
type resonator struct{ a, b, c, y1, y2 float64 }

// tune places the poles, with a gain of 1 at 0 Hz.
func (r *resonator) tune(hz, bandwidth float64) {
	radius := math.Exp(-math.Pi * bandwidth / sampleRate)
	r.b = 2 * radius * math.Cos(2*math.Pi*hz/sampleRate)
	r.c = -radius * radius
	r.a = 1 - r.b - r.c
}

// keepPower sets the gain at which white noise keeps its variance.
func (r *resonator) keepPower() {
	r.a = math.Sqrt((1 + r.c) * ((1-r.c)*(1-r.c) - r.b*r.b) / (1 - r.c))
}

func (r *resonator) filter(x float64) float64 {
	r.y1, r.y2 = r.a*x+r.c*r.y2+r.b*r.y1, r.y1
	return r.y1
}
