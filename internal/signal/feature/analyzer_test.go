package feature

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/testkit"
)

func TestBadConfigsAreNamed(t *testing.T) {
	for name, config := range map[string]Config{
		"sample rate":  {},
		"frame shift":  {16000, 5, 400, 24, 0.42, 0},
		"frame length": {16000, 80, 25, 24, 0.42, 0},
		"order":        {16000, 80, 400, 0, 0.42, 0},
		"alpha":        {16000, 80, 400, 24, math.NaN(), 0},
		"bands":        {16000, 80, 400, 24, 0.42, 6},
	} {
		if _, err := NewAnalyzer(config); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%v gave the error %v; want one about the %s", config, err, name)
		}
	}
}

func TestHardSignalsGiveModerateValues(t *testing.T) {
	const length = 3000
	signals := map[string][]float32{
		"empty":        nil,
		"one sample":   {1000},
		"zeros":        make([]float32, length),
		"constant":     signal(length, func(float64) float64 { return 32767 }),
		"tone":         signal(length, func(n float64) float64 { return 32767 * math.Sin(n/3) }),
		"Nyquist tone": signal(length, func(n float64) float64 { return 32767 * math.Cos(math.Pi*n) }),
		"clipped":      signal(length, func(n float64) float64 { return math.Copysign(32767, math.Sin(n/11)) }),
		"click":        slices.Insert(make([]float32, length), length/2, 32767),
		"band-limited": audio.Clip{Rate: 4000, Samples: noise(length/4, 8000, 0)}.Resample(16000).Samples,
		"tiny":         noise(length, 1e-30, 0),
		"huge":         noise(length, 1e7, 0),
		"not numbers":  append(noise(length, 100, 0), float32(math.NaN()), float32(math.Inf(1)), 1e30),
	}
	for _, config := range append(configs, Config{8000, 160, 160, maxOrder, 0.8, 0}) {
		a := newAnalyzer(t, config)
		for name, samples := range signals {
			testkit.EachLevel(func(level kernel.Level) {
				if level != kernel.Best() && config != usualConfig() {
					return
				}
				analysis := a.Analyze(samples)
				track := analysis.LogF0(analysis.PitchHistogram().Range())
				if analysis.Frames != config.frames(len(samples)) || len(track) != analysis.Frames ||
					len(analysis.Cepstra) != len(track)*(config.Order+1) {
					t.Fatalf("%s, %v: the lengths disagree", name, config)
				}
				if i := slices.IndexFunc(analysis.Cepstra, func(v float32) bool { return !(-10 < v && v < 20) }); i >= 0 ||
					!finite(track) {
					t.Errorf(
						"%s, %v, %v: coefficient %d is %v, or F0 is not finite",
						name,
						config,
						level,
						i,
						analysis.Cepstra[max(i, 0)],
					)
				}
			})
		}
	}
}

func TestSameSamplesGiveSameBits(t *testing.T) {
	for _, config := range configs {
		a := newAnalyzer(t, config)
		samples := append(vowel(config.SampleRate, 0.3, 30, steady(140)), noise(2000, 30, 0.9)...)
		var results []*Analysis
		testkit.EachLevel(func(kernel.Level) { results = append(results, a.Analyze(samples)) })
		if len(results) > int(kernel.AVX512) && !reflect.DeepEqual(results[kernel.AVX2], results[kernel.AVX512]) {
			t.Errorf("%v: AVX2 and AVX-512 differ", config)
		}
		a.Analyze(noise(9000, 1000, 0))
		if again := a.Analyze(samples); !reflect.DeepEqual(again, newAnalyzer(t, config).Analyze(samples)) ||
			!slices.Equal(again.Cepstra, a.Cepstra(samples)) {
			t.Errorf("%v: the result depends on what came before", config)
		}
		shape, _ := distortions(results[kernel.Portable].Cepstra, results[len(results)-1].Cepstra, config.Order+1)
		var f0 agreement
		f0.add(results[kernel.Portable].LogF0(fullRange), results[len(results)-1].LogF0(fullRange))
		if !(mean(shape) < 0.005 && f0.voicing() == 0 && f0.gross() == 0 && f0.fine() < 0.5) {
			t.Errorf("%v: the portable kernels differ by %g dB, and in F0 by %v", config, mean(shape), f0)
		}
	}
}

func BenchmarkAnalysis(b *testing.B) {
	a, samples := newAnalyzer(b, usualConfig()), recordings(b, "slt/train/*", 1)[0]
	analysis := a.Analyze(samples)
	within := analysis.PitchHistogram().Range()
	measure := func(name string, step func()) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				step()
			}
			b.ReportMetric(float64(b.N*analysis.Frames)/b.Elapsed().Seconds(), "frames/s")
		})
	}
	testkit.EachLevel(func(level kernel.Level) {
		measure("cepstra/"+level.String(), func() { a.Cepstra(samples) })
		measure("candidates/"+level.String(), func() { a.pitch.analyze(samples, analysis.Frames) })
	})
	measure("histogram", func() { analysis.PitchHistogram() })
	measure("track", func() { analysis.LogF0(within) })
}

func BenchmarkNewAnalyzer(b *testing.B) {
	for b.Loop() {
		newAnalyzer(b, usualConfig())
	}
}
