package feature

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/mat"

	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/testkit"
)

// slowCepstrum minimises the criterion for one frame, in float64, from a flat
// start, by Newton's method on the plain gradient and Hessian.
func slowCepstrum(t *testing.T, config Config, size int, samples []float32, frame int) []float32 {
	windowed := make([]float64, size)
	for n, weight := range blackman(config.FrameLength) {
		if at := frame*config.FrameShift - config.FrameLength/2 + n; 0 <= at && at < len(samples) {
			windowed[n] = float64(weight) * float64(samples[at])
		}
	}
	spectrum, width := fourier.NewFFT(size).Coefficients(nil, windowed), config.Order+1
	basis, power, c := mat.NewDense(size, width, nil), make([]float64, size), mat.NewVecDense(width, nil)
	for k := range size {
		delay, alpha := cmplx.Rect(1, -2*math.Pi*float64(k)/float64(size)), complex(config.Alpha, 0)
		for m := range width {
			basis.Set(k, m, 2*math.Cos(float64(m)*cmplx.Phase((delay-alpha)/(1-alpha*delay))))
		}
		power[k] = math.Pow(cmplx.Abs(spectrum[min(k, size-k)]), 2) + periodogramFloor
	}
	evaluate := func(c *mat.VecDense) (criterion float64, ratio []float64) {
		var model mat.VecDense
		model.MulVec(basis, c)
		for k, p := range power {
			ratio = append(ratio, p*math.Exp(-model.AtVec(k)))
			criterion += (ratio[k] + model.AtVec(k)) / float64(size)
		}
		return criterion, ratio
	}
	for range 200 {
		criterion, ratio := evaluate(c)
		var weighted, hessian mat.Dense
		var gradient, step, next mat.VecDense
		weighted.Apply(func(k, _ int, v float64) float64 { return ratio[k] * v }, basis)
		hessian.Mul(basis.T(), &weighted)
		for k := range ratio {
			ratio[k] = 1 - ratio[k]
		}
		gradient.MulVec(basis.T(), mat.NewVecDense(size, ratio))
		if err := step.SolveVec(&hessian, &gradient); err != nil {
			t.Fatal(err)
		}
		if step.Norm(2) < 1e-5 {
			return signal(width, func(m float64) float64 { return c.AtVec(int(m)) })
		}
		for stride, reached := 1.0, math.Inf(1); !(reached <= criterion); stride /= 2 {
			next.AddScaledVec(c, -stride, &step)
			reached, _ = evaluate(&next)
		}
		c = &next
	}
	t.Fatal("the slow twin did not converge")
	return nil
}

// distortions returns each frame's mel-cepstral distortion, and the difference of its gains, in decibels.
func distortions(a, b []float32, width int) (shape, gain []float64) {
	for t := 0; t < len(a); t += width {
		squares := 0.0
		for m := 1; m < width; m++ {
			squares += math.Pow(float64(a[t+m]-b[t+m]), 2)
		}
		shape, gain = append(
			shape,
			10/math.Ln10*math.Sqrt(2*squares),
		), append(
			gain,
			20/math.Ln10*math.Abs(float64(a[t]-b[t])),
		)
	}
	return shape, gain
}

func mean(values []float64) (sum float64) {
	for _, v := range values {
		sum += v
	}
	return sum / float64(len(values))
}

func TestCepstraMatchSlowTwin(t *testing.T) {
	for _, config := range configs {
		a, width := newAnalyzer(t, config), config.Order+1
		samples := vowel(config.SampleRate, 0.7, 40, func(s float64) float64 { return 100 + 300*s })
		for _, frame := range []int{0, 17, 64, config.frames(len(samples)) - 1} {
			want := slowCepstrum(t, config, a.cepstrum.length, samples, frame)
			testkit.EachLevel(func(level kernel.Level) {
				// Frames up to this one need no more of the signal.
				cepstra := a.Cepstra(samples[:min(len(samples), frame*config.FrameShift+config.FrameLength)])
				if shape, gain := distortions(cepstra[frame*width:][:width], want, width); !(shape[0] < 0.05 && gain[0] < 0.02) {
					t.Errorf(
						"%v, %v, frame %d: the shape is %.3f dB off, and the gain %.3f dB",
						config,
						level,
						frame,
						shape[0],
						gain[0],
					)
				}
			})
		}
	}
}

func TestCepstraMatchSPTK(t *testing.T) {
	a := newAnalyzer(t, usualConfig())
	for _, pattern := range []string{"slt/train/*", "english/train/*"} {
		var got, want []float32
		for _, samples := range recordings(t, pattern, 1) {
			got = append(got, a.Cepstra(samples)...)
			want = append(
				want,
				sptk(
					t,
					samples,
					"sptk frame -l 400 -p 80 | sptk window -l 400 -L 512 -w 0 -n 1 | sptk mcep -a 0.42 -m 24 -l 512 -e 1e-8",
				)...)
		}
		if len(got) != len(want) {
			t.Fatalf("%s: got %d values, want %d", pattern, len(got), len(want))
		}
		shape, gain := distortions(got, want, 25)
		slices.Sort(shape)
		t.Logf(
			"%s: %d frames, distortion %.4f dB (99%% under %.3f), gain %.4f dB",
			pattern,
			len(shape),
			mean(shape),
			shape[len(shape)*99/100],
			mean(gain),
		)
		if !(mean(shape) < 0.01 && mean(gain) < 0.01) {
			t.Errorf("%s: over 0.01 dB from SPTK", pattern)
		}
	}
}

func TestDigitalSilenceIsRoundingNoise(t *testing.T) {
	a, want := newAnalyzer(t, usualConfig()), make([]float32, 25)
	want[0] = float32(math.Log(quantisationNoise) / 2)
	if shape, gain := distortions(a.Cepstra(make([]float32, 80)), want, 25); !(shape[0] < 1e-3 && gain[0] < 1e-3) {
		t.Errorf("zeros are %g dB from flat, and %g dB from the level of rounding", shape[0], gain[0])
	}
	for _, offset := range []float32{0, -1, 256} {
		samples := slices.Concat(
			slices.Repeat([]float32{offset}, 1000),
			vowel(16000, 0.1, 40, steady(200)),
			slices.Repeat([]float32{offset}, 1000),
		)
		for frame := range slices.Chunk(a.Cepstra(samples), 25) {
			if frame[0] < -2 {
				t.Errorf("with an offset of %v, c0 falls to %v", offset, frame[0])
			}
		}
	}
}

func TestFrameOwesNothingToItsBatch(t *testing.T) {
	a, samples := newAnalyzer(
		t,
		usualConfig(),
	), slices.Concat(
		make([]float32, 200),
		vowel(16000, 0.4, 60, steady(310)),
		noise(800, 50, 0),
	)
	const delay = 5
	if !slices.Equal(a.Cepstra(samples), a.Cepstra(append(make([]float32, delay*80), samples...))[delay*25:]) {
		t.Error("the same frames in other lanes gave other cepstra")
	}
}
