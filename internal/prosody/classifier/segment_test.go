package classifier

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/testkit/fixture"
)

func randomCepstra(random *rand.Rand, frames int, analysis feature.Config) []float32 {
	cepstra := make([]float32, frames*(analysis.Order+1))
	for i := range cepstra {
		cepstra[i] = float32(random.NormFloat64() / float64(1+i%(analysis.Order+1)))
	}
	return cepstra
}

func TestEnergiesAgreeWithTheWholeSpectrum(t *testing.T) {
	const frames, bins = 70, 512
	analysis := fixture.Analysis()
	width, alpha := analysis.Order+1, complex(analysis.Alpha, 0)
	cepstra := randomCepstra(rand.New(rand.NewPCG(1, 1)), frames, analysis)
	rms, teager := Energies(cepstra, analysis)
	for frame := range frames {
		plain, weighted := 0.0, 0.0
		for k := range bins {
			omega := math.Pi * (float64(k) + 0.5) / bins
			delay, logH := cmplx.Rect(1, -omega), complex128(0)
			for _, c := range slices.Backward(cepstra[frame*width:][:width]) {
				logH = logH*(delay-alpha)/(1-alpha*delay) + complex(float64(c), 0)
			}
			power := math.Exp(2*real(logH)) / bins
			plain, weighted = plain+power, weighted+power*omega*omega
		}
		if a, b := 10*math.Log10(plain), 10*math.Log10(weighted); math.Abs(rms[frame]-a) > 0.5 ||
			math.Abs(teager[frame]-b) > 0.5 {
			t.Errorf("frame %d has %.2f and %.2f dB, want %.2f and %.2f", frame, rms[frame], teager[frame], a, b)
		}
	}
}

func TestSegmentFindsSyllablesAndPhrases(t *testing.T) {
	s := low.say(rand.New(rand.NewPCG(2, 2)), 12)
	found := Segment(s.contour, s.energy)
	var b Boundaries
	if b.Accumulate(s.syllables, found, 4); b != (Boundaries{15, 15, 15}) || found[11].Phrase != 2 {
		t.Errorf("found %v (%+v), want %v", found, b, s.syllables)
	}
	if got := s.measure().Locate(Measure(s.contour, nil, nil, found[1:3])); !slices.Equal(got[:4], []int{-1, 0, 1, -1}) {
		t.Errorf("the first syllables lie in the segments %v", got[:4])
	}
	if got := Segment(prosody.Contour{FrameSeconds: frameSeconds}, nil); got != nil {
		t.Errorf("no frames hold %v", got)
	}
}

func TestABoundaryAgreesOnlyOnce(t *testing.T) {
	var b Boundaries
	b.Accumulate(
		[]prosody.Syllable{{End: 50}, {Start: 50, End: 100}},
		[]prosody.Syllable{{Start: 10, End: 45}, {Start: 45, End: 55}, {Start: 55, End: 111}},
		10,
	)
	if want := (Boundaries{Aligned: 3, Found: 4, Agreed: 2}); b != want {
		t.Errorf("got %+v, want %+v", b, want)
	}
}
