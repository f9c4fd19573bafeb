package feature

import (
	"math"
	"math/cmplx"
	"reflect"
	"slices"
	"testing"
)

func withBands() Config {
	c := usualConfig()
	c.Bands = RHVoiceBands(c.SampleRate)
	return c
}

// Equal harmonics in white noise have the same share of noise in every band.
func TestAperiodicityIsTheShareOfNoise(t *testing.T) {
	c := withBands()
	for _, hertz := range []float64{91, 203.7} {
		for _, want := range []float64{-25, -15, -8} {
			share, hiss := math.Pow(10, want/10), noise(16000, 1000, 0)
			height := 1000 * math.Sqrt((1-share)/share*2*hertz/8000)
			got := newAnalyzer(t, c).Analyze(signal(len(hiss), func(n float64) float64 {
				sum := float64(hiss[int(n)])
				for k := 1.0; k*hertz < 8000; k++ {
					sum += height * math.Cos(2*math.Pi*k*hertz*n/16000+k*k) // the phases spread each pulse
				}
				return sum
			})).Aperiodicity
			for band := range c.Bands {
				mean := 0.0
				for frame := 10; frame < 190; frame++ {
					mean += float64(got[frame*c.Bands+band]) / 180
				}
				if math.Abs(mean-want) > 2 {
					t.Errorf("%g Hz, band %d: %.1f dB, want %g", hertz, band, mean, want)
				}
			}
		}
	}
}

func TestAperiodicityIsStoredAndChangesNothingElse(t *testing.T) {
	samples := slices.Concat(vowel(16000, 0.2, 30, steady(200)), make([]float32, 1600), noise(1600, 100, 0))
	a := newAnalyzer(t, withBands()).Analyze(samples)
	if got, err := DecodeAnalyses(EncodeAnalyses([]*Analysis{a})); err != nil || !reflect.DeepEqual(got[0], a) {
		t.Errorf("the analysis changed; error %v", err)
	}
	for frame, pitch := range a.LogF0(fullRange) {
		if lowest := a.Aperiodicity[5*frame]; (pitch == Unvoiced) != (lowest == 0) {
			t.Errorf("frame %d has the log F0 %g and the aperiodicity %g", frame, pitch, lowest)
		}
	}
	if a.Aperiodicity = nil; !reflect.DeepEqual(a, newAnalyzer(t, usualConfig()).Analyze(samples)) {
		t.Error("the other features changed")
	}
}

func TestBandFilters(t *testing.T) {
	for rate, bands := range map[int]int{8000: 3, 16000: 5, 22050: 6, 24000: 7, 48000: 10} {
		c := Config{SampleRate: rate, Bands: RHVoiceBands(rate)}
		if c.Bands != bands {
			t.Fatalf("%d Hz has %d bands, want %d", rate, c.Bands, bands)
		}
		low := 0.0
		for band := range bands {
			middle, total := (low+c.upperEdge(band))/2, 0.0
			for other, taps := range c.BandFilters() {
				var response complex128
				for n, tap := range taps {
					response += cmplx.Rect(tap, 2*math.Pi*middle*float64(n-len(taps)/2))
				}
				if total += real(response); other != band && cmplx.Abs(response) > 0.01 {
					t.Errorf("%d Hz: filter %d passes %g of band %d", rate, other, response, band)
				}
			}
			if low = c.upperEdge(band); math.Abs(total-1) > 1e-9 {
				t.Errorf("%d Hz: the filters add up to %g in band %d", rate, total, band)
			}
		}
	}
}

func BenchmarkAperiodicity(b *testing.B) {
	a, samples := newAnalyzer(b, withBands()), vowel(16000, 1, 30, steady(150))
	logF0 := a.Analyze(samples).LogF0(fullRange)
	for b.Loop() {
		a.noise.analyze(samples, logF0)
	}
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "x-real-time")
}
