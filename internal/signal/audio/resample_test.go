package audio

import (
	"fmt"
	"math"
	"testing"

	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/testkit"
)

// tone lasts a fifth of a second.
func tone(rate int, hertz, amplitude float64) Clip {
	samples := make([]float32, rate/5)
	for n := range samples {
		samples[n] = float32(amplitude * math.Sin(2*math.Pi*hertz*float64(n)/float64(rate)+1))
	}
	return Clip{rate, samples}
}

func TestResampleKeepsThePassbandAndStopsAliases(t *testing.T) {
	testkit.EachLevel(func(level kernel.Level) {
		for _, rates := range [][2]int{{48000, 16000}, {44100, 16000}, {8000, 16000}, {16000, 44100}, {44105, 16005},
			{192000, 16000}} {
			from, to := rates[0], rates[1]
			for share, gain := range map[float64]float64{0.01: 1, 0.5: 1, 0.9: 1, 1.01: 0, 1.9: 0} {
				hertz := share * float64(min(from, to)) / 2
				if hertz > float64(from)/2 {
					continue
				}
				got, want := tone(from, hertz, 1).Resample(to), tone(to, hertz, gain)
				if got.Rate != to || len(got.Samples) != len(want.Samples) {
					t.Fatalf("%v: got %d samples at %d Hz, want %d", rates, len(got.Samples), got.Rate, len(want.Samples))
				}
				worst := 0.0
				for n := to / 50; n < len(want.Samples)-to/50; n++ {
					worst = max(worst, math.Abs(float64(got.Samples[n]-want.Samples[n])))
				}
				if decibels := 20 * math.Log10(worst); !(decibels < -85) {
					t.Errorf("%v, %v: the error at %.0f Hz is %.0f dB", level, rates, hertz, decibels)
				}
			}
		}
	})
}

func TestResampleEdges(t *testing.T) {
	one := Clip{48000, []float32{1}}
	if same := one.Resample(48000); &same.Samples[0] != &one.Samples[0] {
		t.Error("the same rate gave a copy")
	}
	if a, b := one.Resample(16000), (Clip{Rate: 8000}).Resample(16000); len(a.Samples) != 1 || len(b.Samples) != 0 {
		t.Errorf("one sample gave %v, and none gave %v", a, b)
	}
}

func BenchmarkResample(b *testing.B) {
	for _, rate := range []int{44100, 48000} {
		b.Run(fmt.Sprint(rate), func(b *testing.B) {
			clip := Clip{rate, make([]float32, 3*rate)}
			benchmarkDecode(b, nil, func([]byte) (Clip, error) { return clip.Resample(16000), nil })
		})
	}
}
