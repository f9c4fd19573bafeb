package mlsa

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/signal/feature"
)

func TestFilterAgreesWithSPTK(t *testing.T) {
	for _, c := range []feature.Config{feature.DefaultConfig(), {SampleRate: 16000, FrameShift: 100, FrameLength: 512, Order: 34, Alpha: 0.55}, {SampleRate: 8000, FrameShift: 40, FrameLength: 200, Order: 2}} {
		a := must(feature.NewAnalyzer(c))(t).Analyze(unseen(t)[0].clip.Resample(c.SampleRate).Samples)
		static := staticOf(a)
		read := run(t, map[string][]byte{
			"mgc":    must(binary.Append(nil, binary.LittleEndian, a.Cepstra))(t),
			"source": must(binary.Append(nil, binary.LittleEndian, excite(c, static[1], nil)))(t),
		}, "sptk", "mlsadf", "-m", fmt.Sprint(c.Order), "-a", fmt.Sprint(c.Alpha), "-p", fmt.Sprint(c.FrameShift), "-P", "5", "mgc", "source")
		want := floats(t, read("stdout")) // all frames but the last
		got := excite(c, static[1], nil)
		shape(c, got, a.Cepstra, 1)
		largest, _ := difference(t, got[:len(got)-c.FrameShift], want)
		if t.Logf("%d Hz: differs by %g at a peak of %g", c.SampleRate, largest, peakOf(want)); !(largest < 1e-5*float64(peakOf(want))) {
			t.Error("the filters differ")
		}
	}
}

func TestResynthesisKeepsTheLevel(t *testing.T) {
	mixed := feature.DefaultConfig()
	mixed.Bands = 5
	// The recordings have nothing above 8 kHz, which is too much for one filter.
	wide := feature.Config{SampleRate: 48000, FrameShift: 240, FrameLength: 1200, Order: 34, Alpha: 0.55}
	for _, c := range []feature.Config{feature.DefaultConfig(), mixed, wide} {
		for _, s := range unseen(t)[:3] {
			got := Waveform(c, staticOf(must(feature.NewAnalyzer(c))(t).Analyze(s.clip.Resample(c.SampleRate).Samples))).Samples
			change := decibels(got) - decibels(s.clip.Samples)
			if t.Logf("%v: %+.2f dB, peak %.0f", c, change, peakOf(got)); !(math.Abs(change) < 2) {
				t.Error("the level changed")
			}
		}
	}
}

// steady returns a second of a flat spectrum at 160 Hz.
func steady(c feature.Config, gain float64, aperiodicity ...float32) [][]float32 {
	const frames = 200
	cepstrum := make([]float32, c.Order+1)
	cepstrum[0] = float32(math.Log(gain))
	return [][]float32{slices.Repeat(cepstrum, frames), slices.Repeat([]float32{float32(math.Log(160))}, frames), slices.Repeat(aperiodicity, frames)}
}

func TestAnalysisRecoversPitchPowerAndAperiodicity(t *testing.T) {
	c := feature.DefaultConfig()
	c.Bands = 5
	want := []float32{-20, -16, -12, -8, -5}
	samples := Waveform(c, steady(c, 1000, want...)).Samples
	if level := decibels(samples); math.Abs(level-60) > 0.3 {
		t.Errorf("the level is %.2f dB, want 60", level)
	}
	static := staticOf(must(feature.NewAnalyzer(c))(t).Analyze(samples))
	got := make([]float32, c.Bands)
	for f := 10; f < 190; f++ {
		if hertz := math.Exp(float64(static[1][f])); math.Abs(hertz-160) > 2 {
			t.Fatalf("frame %d has %.1f Hz", f, hertz)
		}
		for band := range got {
			got[band] += static[2][f*c.Bands+band] / 180
		}
	}
	if largest, _ := difference(t, got, want); largest > 1.5 {
		t.Errorf("the aperiodicity is %v, want %v", got, want)
	}
}

func TestOnlyLoudSpeechIsScaled(t *testing.T) {
	c := feature.DefaultConfig()
	// A pulse in 100 samples has the height 10.
	for gain, want := range map[float64]float32{3000: 30000, 9000: fullScale} {
		if got := peakOf(Waveform(c, steady(c, gain)).Samples); math.Abs(float64(got-want)) > 0.1 {
			t.Errorf("a gain of %g gives the peak %g, want %g", gain, got, want)
		}
	}
}

func TestAnyFeaturesGiveTheSameFiniteSamples(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	odd := []float32{float32(math.NaN()), float32(math.Inf(1)), float32(math.Inf(-1)), 1e30, -1e30, 40, -40, feature.Unvoiced}
	for trial := range 24 {
		c := feature.DefaultConfig()
		c.Bands, c.Order = trial%6, 1+trial
		static := steady(c, 100, make([]float32, c.Bands)...)
		for _, values := range static {
			for range min(len(values), 10) {
				values[random.IntN(len(values))] = odd[random.IntN(len(odd))]
			}
		}
		got := Waveform(c, static).Samples
		if peak := peakOf(got); !(0 < peak && peak <= fullScale) || len(got) != 16000 || !slices.Equal(got, Waveform(c, static).Samples) {
			t.Errorf("trial %d: %d samples with the peak %g, or two runs differ", trial, len(got), peak)
		}
	}
}

func TestNoLabelsGiveNoSamples(t *testing.T) {
	v := slt(t, true)
	if got := Waveform(v.Analysis, Generate(v, nil, Durations(v, nil), true)); len(got.Samples) != 0 || got.Rate != 16000 {
		t.Errorf("got %+v", got)
	}
}

// BenchmarkSynthesis goes from labels to samples, with global variance.
func BenchmarkSynthesis(b *testing.B) {
	for _, bands := range []bool{false, true} {
		b.Run(fmt.Sprint("aperiodicity=", bands), func(b *testing.B) {
			v, all, seconds := slt(b, bands), unseen(b), 0.0
			for b.Loop() {
				for _, s := range all {
					tokens := tokensOf(v, s.labels)
					clip := Waveform(v.Analysis, Generate(v, tokens, Durations(v, tokens), true))
					seconds += float64(len(clip.Samples)) / float64(clip.Rate)
				}
			}
			b.ReportMetric(seconds/b.Elapsed().Seconds(), "x-real-time")
		})
	}
}
