package mlsa

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/testkit/fixture"
)

func TestFilterAgreesWithSPTK(t *testing.T) {
	for _, c := range []feature.Config{
		fixture.Analysis(),
		{SampleRate: 16000, FrameShift: 100, FrameLength: 512, Order: 34, Alpha: 0.55},
		{SampleRate: 8000, FrameShift: 40, FrameLength: 200, Order: 2},
	} {
		a := fixture.Must(feature.NewAnalyzer(c))(t).Analyze(recording(t, 0).Resample(c.SampleRate).Samples)
		static := staticOf(a)
		read := fixture.Run(t, map[string][]byte{
			"mgc":    fixture.Must(binary.Append(nil, binary.LittleEndian, a.Cepstra))(t),
			"source": fixture.Must(binary.Append(nil, binary.LittleEndian, excite(c, static[1], nil)))(t),
		}, "sptk", "mlsadf", "-m", fmt.Sprint(c.Order), "-a", fmt.Sprint(c.Alpha), "-p", fmt.Sprint(c.FrameShift), "-P", "5", "mgc", "source")
		want := fixture.Floats(t, read("stdout")) // all frames but the last
		got := excite(c, static[1], nil)
		shape(c, got, a.Cepstra, 1)
		largest, _ := fixture.Difference(t, got[:len(got)-c.FrameShift], want)
		if t.Logf("%d Hz: differs by %g at a peak of %g", c.SampleRate, largest, peakOf(want)); !(largest < 1e-5*float64(peakOf(want))) {
			t.Error("the filters differ")
		}
	}
}

func TestResynthesisKeepsTheLevel(t *testing.T) {
	mixed := fixture.Analysis()
	mixed.Bands = 5
	// The recordings have nothing above 8 kHz, which is too much for one filter.
	wide := feature.Config{SampleRate: 48000, FrameShift: 240, FrameLength: 1200, Order: 34, Alpha: 0.55}
	for _, c := range []feature.Config{fixture.Analysis(), mixed, wide} {
		for i := range 3 {
			clip := recording(t, i)
			got := (Vocoder{}).Waveform(
				c,
				staticOf(fixture.Must(feature.NewAnalyzer(c))(t).Analyze(clip.Resample(c.SampleRate).Samples)),
			).Samples
			change := fixture.Decibels(got) - fixture.Decibels(clip.Samples)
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
	return [][]float32{
		slices.Repeat(cepstrum, frames),
		slices.Repeat([]float32{float32(math.Log(160))}, frames),
		slices.Repeat(aperiodicity, frames),
	}
}

func TestAnalysisRecoversPitchPowerAndAperiodicity(t *testing.T) {
	c := fixture.Analysis()
	c.Bands = 5
	want := []float32{-20, -16, -12, -8, -5}
	samples := (Vocoder{}).Waveform(c, steady(c, 1000, want...)).Samples
	if level := fixture.Decibels(samples); math.Abs(level-60) > 0.3 {
		t.Errorf("the level is %.2f dB, want 60", level)
	}
	static := staticOf(fixture.Must(feature.NewAnalyzer(c))(t).Analyze(samples))
	got := make([]float32, c.Bands)
	for f := 10; f < 190; f++ {
		if hertz := math.Exp(float64(static[1][f])); math.Abs(hertz-160) > 2 {
			t.Fatalf("frame %d has %.1f Hz", f, hertz)
		}
		for band := range got {
			got[band] += static[2][f*c.Bands+band] / 180
		}
	}
	if largest, _ := fixture.Difference(t, got, want); largest > 1.5 {
		t.Errorf("the aperiodicity is %v, want %v", got, want)
	}
}

func TestOnlyLoudSpeechIsScaled(t *testing.T) {
	c := fixture.Analysis()
	// A pulse in 100 samples has the height 10.
	for gain, want := range map[float64]float32{3000: 30000, 9000: fullScale} {
		if got := peakOf((Vocoder{}).Waveform(c, steady(c, gain)).Samples); math.Abs(float64(got-want)) > 0.1 {
			t.Errorf("a gain of %g gives the peak %g, want %g", gain, got, want)
		}
	}
}

func TestAnyFeaturesGiveTheSameFiniteSamples(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	odd := []float32{
		float32(math.NaN()),
		float32(math.Inf(1)),
		float32(math.Inf(-1)),
		1e30,
		-1e30,
		40,
		-40,
		feature.Unvoiced,
	}
	for trial := range 24 {
		c := fixture.Analysis()
		c.Bands, c.Order = trial%6, 1+trial
		static := steady(c, 100, make([]float32, c.Bands)...)
		for _, values := range static {
			for range min(len(values), 10) {
				values[random.IntN(len(values))] = odd[random.IntN(len(odd))]
			}
		}
		got := (Vocoder{}).Waveform(c, static).Samples
		if peak := peakOf(got); !(0 < peak && peak <= fullScale) || len(got) != 16000 ||
			!slices.Equal(got, (Vocoder{}).Waveform(c, static).Samples) {
			t.Errorf("trial %d: %d samples with the peak %g, or two runs differ", trial, len(got), peak)
		}
	}
}

// recording returns one of slt's sentences.
func recording(t *testing.T, i int) audio.Clip {
	paths := fixture.Must(filepath.Glob(testkit.Shared(t, "corpora", "slt", "train", "slt") + "/*.flac"))(t)
	return fixture.Must(audio.Decode(fixture.Must(os.ReadFile(paths[80+i]))(t)))(t)
}

func staticOf(a *feature.Analysis) [][]float32 {
	return [][]float32{a.Cepstra, a.LogF0(feature.PitchRange{Low: 110, High: 280}), a.Aperiodicity}
}
