package feature

import (
	"fmt"
	"math"
	"slices"
	"testing"
)

// agreement compares tracks with references.
type agreement struct{ frames, voicingErrors, both, grossErrors, squares float64 }

func (a *agreement) add(track, reference []float32) {
	for t, want := range reference[:min(len(track), len(reference))] {
		a.frames++
		switch difference := float64(track[t] - want); {
		case (track[t] == Unvoiced) != (want == Unvoiced):
			a.voicingErrors++
		case want == Unvoiced:
		case math.Abs(difference) > math.Log(1.2):
			a.both, a.grossErrors = a.both+1, a.grossErrors+1
		default:
			a.both, a.squares = a.both+1, a.squares+difference*difference
		}
	}
}

func (a agreement) voicing() float64 { return 100 * a.voicingErrors / a.frames }
func (a agreement) gross() float64   { return 100 * a.grossErrors / a.both }
func (a agreement) fine() float64 {
	return 1200 / math.Ln2 * math.Sqrt(a.squares/(a.both-a.grossErrors))
}

func (a agreement) String() string {
	return fmt.Sprintf(
		"%.0f frames, voicing %.2f%%, gross %.2f%%, fine %.1f cents",
		a.frames,
		a.voicing(),
		a.gross(),
		a.fine(),
	)
}

func ownTrack(a *Analysis) []float32 { return a.LogF0(a.PitchHistogram().Range()) }

func TestTrackOfSyntheticVowels(t *testing.T) {
	const seconds, margin = 0.5, 6
	for _, config := range configs {
		a := newAnalyzer(t, config)
		for _, noiseBelow := range []float64{40, 10} {
			var all agreement
			for _, centre := range []float64{70, 90, 120, 170, 240, 340, 450, 600} {
				f0 := func(s float64) float64 { return centre * math.Exp(0.1*math.Sin(2*math.Pi*3*s)) }
				track := ownTrack(a.Analyze(vowel(config.SampleRate, seconds, noiseBelow, f0)))
				want := signal(len(track)-margin, func(frame float64) float64 {
					return math.Log(f0(frame*float64(config.FrameShift)/float64(config.SampleRate) + lookAhead))
				})
				var one agreement
				one.add(track[margin:], want[margin:])
				all.add(track[margin:], want[margin:])
				if !(one.voicing() == 0 && one.gross() == 0 && one.fine() < 15) {
					t.Errorf("%v, %v Hz, noise %v dB down: %v", config, centre, noiseBelow, one)
				}
			}
			t.Logf("%d Hz, noise %v dB down: %v", config.SampleRate, noiseBelow, all)
		}
	}
}

func TestNoiseAndSilenceAreUnvoiced(t *testing.T) {
	a := newAnalyzer(t, usualConfig())
	hum := signal(8000, func(n float64) float64 { return 30 * math.Sin(2*math.Pi*120*n/16000) })
	for name, samples := range map[string][]float32{
		"zeros":       make([]float32, 8000),
		"constant":    slices.Repeat([]float32{1234.5}, 8000),
		"white noise": noise(8000, 1000, 0),
		"dark noise":  noise(8000, 1000, 0.9),
	} {
		if h := a.Analyze(samples).PitchHistogram(); h != (PitchHistogram{}) {
			t.Errorf("%s has voiced frames: %v", name, h)
		}
	}
	track := ownTrack(a.Analyze(slices.Concat(hum, vowel(16000, 0.2, 40, steady(130)), hum)))
	if slices.Max(track[:96]) != Unvoiced || slices.Min(track[101:137]) == Unvoiced ||
		slices.Max(track[142:]) != Unvoiced {
		t.Errorf("a vowel in frames 100 to 139, amid faint hum, gave %v", track)
	}
}

func TestTrackIgnoresGainOffsetAndPauses(t *testing.T) {
	a, samples := newAnalyzer(t, usualConfig()), recordings(t, "english/train/*", 1)[0]
	want := ownTrack(a.Analyze(samples))
	for name, changed := range map[string][]float32{
		"gain":   signal(len(samples), func(n float64) float64 { return float64(samples[int(n)]) / 300 }),
		"offset": signal(len(samples), func(n float64) float64 { return float64(samples[int(n)]) + 5000 }),
		"pause":  append(slices.Clone(samples), noise(10*len(samples), 10, 0)...),
	} {
		var got agreement
		if got.add(ownTrack(a.Analyze(changed)), want); !(got.voicing() < 0.5 && got.gross() == 0 && got.fine() < 1) {
			t.Errorf("%s: %v", name, got)
		}
	}
}

func TestTrackAgreesWithSPTK(t *testing.T) {
	a := newAnalyzer(t, usualConfig())
	for _, corpus := range []struct {
		name           string
		low, high      int // SPTK's range; ours is found
		voicing, gross float64
	}{
		{"slt/train/*", 110, 280, 2.5, 1},
		{"english/train/f*", 120, 450, 5, 2},
		{"english/train/m*", 65, 260, 7, 2},
		{"mandarin/train/*", 60, 500, 4, 1},
		{"mandarin-syllables/*", 70, 600, 6, 2},
		{"thai/*", 60, 500, 6, 4},
		{"expressive/*", 60, 500, 6, 7},
	} {
		var byLag [3]agreement
		for _, speaker := range speakers(t, corpus.name, 2) {
			signals := recordings(t, speaker, 5)
			var analyses []*Analysis
			var histogram PitchHistogram
			for i, samples := range signals {
				analyses = append(analyses, a.Analyze(samples))
				histogram.Add(analyses[i].PitchHistogram())
			}
			for i, samples := range signals {
				want := sptk(t, samples, fmt.Sprintf("sptk pitch -a 0 -s 16 -p 80 -L %d -H %d -o 2", corpus.low, corpus.high))
				track := analyses[i].LogF0(histogram.Range())
				byLag[0].add(track, want)
				byLag[1].add(track[1:], want)
				byLag[2].add(track, want[1:])
			}
		}
		got := byLag[0]
		t.Logf("%s: %v; %.1f and %.1f cents a frame to either side", corpus.name, got, byLag[1].fine(), byLag[2].fine())
		if !(got.voicing() < corpus.voicing && got.gross() < corpus.gross &&
			got.fine() < min(30, byLag[1].fine(), byLag[2].fine())) {
			t.Errorf("%s: too far from SPTK", corpus.name)
		}
	}
}
