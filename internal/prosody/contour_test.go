package prosody

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/cputime"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

const (
	frameSeconds = 0.005
	cent         = math.Ln2 / 1200
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.6g, want %.6g within %.3g", what, got, want, tolerance)
	}
}

// heard adds noise of 10 cents to a contour, and makes some spans unvoiced.
func heard(logF0 []float32, gaps []span, random *rand.Rand) Contour {
	c := Contour{slices.Clone(logF0), frameSeconds}
	for t := range c.LogF0 {
		c.LogF0[t] += float32(10 * cent * random.NormFloat64())
	}
	for _, gap := range gaps {
		for t := gap.start; t < gap.end; t++ {
			c.LogF0[t] = feature.Unvoiced
		}
	}
	return c
}

// wild returns a contour that no voice has: any length, any pitch in any frame, any share voiced.
func wild(random *rand.Rand) Contour {
	c, share := Contour{
		make([]float32, random.IntN(1<<random.IntN(10))),
		[]float64{0.001, 0.005, 0.02}[random.IntN(3)],
	}, float64(
		random.IntN(5),
	)/4
	for t := range c.LogF0 {
		if c.LogF0[t] = feature.Unvoiced; random.Float64() < share {
			c.LogF0[t] = 3.5 + 3.5*random.Float32()
		}
	}
	return c
}

func wantFinite(t *testing.T, logF0 []float32) {
	t.Helper()
	if i := slices.IndexFunc(logF0, func(v float32) bool { return !Voiced(v) }); i >= 0 {
		t.Fatalf("frame %d of the fit is %v", i, logF0[i])
	}
}

// timeFit reports the speed of a fit by the time that it had a core.
func timeFit(b *testing.B, c Contour, fit func()) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	start := cputime.Thread()
	for b.Loop() {
		fit()
	}
	speed := float64(b.N*len(c.LogF0)) * c.FrameSeconds / (cputime.Thread() - start).Seconds()
	if b.ReportMetric(speed, "x-real-time"); speed < 50 {
		b.Errorf("the fit runs at %.0f times real time, want 50", speed)
	}
}

func TestSmoothedMendsSlipsAndKeepsTheRest(t *testing.T) {
	clean := Contour{make([]float32, 200), frameSeconds}
	for i := range clean.LogF0 {
		if clean.LogF0[i] = 5 + 0.002*float32(i); 100 <= i && i < 120 {
			clean.LogF0[i] = feature.Unvoiced
		}
	}
	for name, test := range map[string]struct {
		span
		by        float32
		corrected bool
	}{
		"an outlier":            {span{30, 31}, 0.3, true},
		"halving":               {span{30, 42}, -math.Ln2, true},
		"doubling at the start": {span{0, 9}, math.Ln2, true},
		"a long step":           {span{70, 100}, -math.Ln2, false},
		"a step of a fourth":    {span{85, 100}, 0.29, false},
		"a leap across a gap":   {span{120, 200}, math.Ln2, false},
	} {
		c := Contour{slices.Clone(clean.LogF0), frameSeconds}
		for i := test.start; i < test.end; i++ {
			c.LogF0[i] += test.by
		}
		given, want := slices.Clone(c.LogF0), c
		if test.corrected {
			want = clean
		}
		for i, v := range c.Smoothed().LogF0 {
			near(t, name, float64(v), float64(want.LogF0[i]), 0.005)
		}
		if !slices.Equal(c.LogF0, given) {
			t.Errorf("%s: the contour itself was changed", name)
		}
	}
}

func TestMisfitCountsEveryVoicedFrame(t *testing.T) {
	low, high := float32(math.Log(100)), float32(math.Log(200))
	m := Contour{[]float32{low, feature.Unvoiced, high, low, low}, frameSeconds}.Misfit(slices.Repeat([]float32{low}, 5))
	near(t, "the error in cents", m.Cents(), 600, 0.01)
	near(t, "the error in Hz", m.Hertz(), 50, 0.01)
}

func TestSyllables(t *testing.T) {
	tokens := []acoustic.Token{
		{},
		{Tone: 2, Opens: true},
		{Tone: 2},
		{Tone: 2, Opens: true},
		{},
		{},
		{Tone: 1},
		{Tone: 4},
		{},
	}
	want := []Syllable{{10, 30, 1, 3, 1, 0}, {30, 40, 3, 4, 1, 0}, {60, 70, 6, 7, 0, 1}, {70, 80, 7, 8, 3, 1}}
	if got := Syllables(tokens, []int{10, 20, 30, 40, 50, 60, 70, 80, 90}); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	for i := range want {
		want[i].Start, want[i].End = 0, 0
	}
	if got := Syllables(tokens, nil); !slices.Equal(got, want) {
		t.Errorf("without times: got %v, want %v", got, want)
	}
}
