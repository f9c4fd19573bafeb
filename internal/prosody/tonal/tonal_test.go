package tonal

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic"
	"github.com/tutti-speech/tutti/internal/prosody"
	"github.com/tutti-speech/tutti/internal/prosody/codeword"
	"github.com/tutti-speech/tutti/internal/signal/feature"
)

func TestMeasureFindsKnownCommands(t *testing.T) {
	const frame = 0.005
	truth := prosody.Fujisaki{
		LogBase: math.Log(120), Phrases: []prosody.PhraseCommand{{Time: 0.05, Amplitude: 0.3}},
		Tones: []prosody.ToneCommand{
			{Onset: 0.3, Offset: 0.55, Amplitude: 0.3},
			{Onset: 0.9, Offset: 1.15, Amplitude: -0.25},
		},
	}
	logF0 := truth.LogF0(400, frame)
	var syllables []prosody.Syllable
	for i, tone := range []int{0, 2, 1, 2, 2} {
		syllables = append(syllables, prosody.Syllable{Start: 60 + 60*i, End: 120 + 60*i, Tone: tone})
	}
	for i := 300; i < 400; i++ {
		logF0[i] = feature.Unvoiced
	}
	got := Measure(prosody.Contour{LogF0: logF0, FrameSeconds: frame}, syllables, []string{"++", "--", "00"})
	for _, c := range []struct {
		syllable, feature int
		want, within      float64
	}{
		{0, base, truth.LogBase, 0.05}, {2, phrase, 0.3, 0.06}, {0, amplitude, 0.3, 0.06},
		{2, amplitude, -0.25, 0.06}, {1, amplitude, 0, 0},
		{1, initial, float64(logF0[121]), 0.01}, {4, duration, 0.3, 1e-6},
		{1, slope, float64(logF0[179]-logF0[120]) / 0.3, 0.2},
	} {
		if value := float64(got[c.syllable][c.feature]); !(math.Abs(value-c.want) <= c.within) {
			t.Errorf("syllable %d has %s %.3f, want %.3f", c.syllable, fields[c.feature].Name, value, c.want)
		}
	}
	if !math.IsNaN(float64(got[4][slope])) {
		t.Errorf("a syllable without voice has %v", got[4])
	}
	if back, err := DecodeValues(EncodeValues([][]Values{nil, got[:4]})); err != nil ||
		!reflect.DeepEqual(back, [][]Values{nil, got[:4]}) {
		t.Errorf("stored values come back as %v, %v", back, err)
	}
}

func TestCodewordsTellTonesAndPositionsButNotSpeakers(t *testing.T) {
	var tokens []acoustic.Token
	for _, tone := range []uint8{1, 2, 1, 2, 1} {
		tokens = append(tokens, acoustic.Token{Tone: tone, Opens: true})
	}
	syllables := prosody.Syllables(tokens, nil)
	speaker := func(mean, deviation float32) (values []Values, sums Sums) {
		for _, z := range []float32{1.5, -1, 0.5, -1, 0} { // their deviation is 0.949
			values = append(values, Values{base: mean, initial: mean + deviation*z})
		}
		for range 200 {
			sums.Accumulate(syllables, values)
		}
		return values, sums
	}
	low, lowSums := speaker(4.6, 0.1)
	high, highSums := speaker(5.5, 0.3)
	m := &Means{Set: All, Table: Pool([]Sums{lowSums, highSums}, 2)}
	want := func(what string, codes codeword.Codes, initials ...uint8) {
		t.Helper()
		if !slices.EqualFunc(
			codes,
			initials,
			func(own []uint8, code uint8) bool { return own[initial] == code && own[base] == 4 },
		) {
			t.Errorf("%s: got %v, want the initials %v", what, codes, initials)
		}
	}
	want("means", m.Predict(tokens), 7, 2, 5, 2, 4)
	want("low voice", m.Quantise(tokens, low, lowSums.Scale()), 7, 2, 5, 2, 4)
	want("high voice", m.Quantise(tokens, high, highSums.Scale()), 7, 2, 5, 2, 4)

	low[0][initial], low[1][initial], low[4][initial] = float32(math.NaN()), 0, 4.6+0.114
	want("odd values", m.Quantise(tokens, low, lowSums.Scale()), 7, 0, 5, 2, 6)
	m.Table = Pool([]Sums{nil}, 2)
	want("no data", m.Predict(tokens), 4, 4, 4, 4, 4)
}
