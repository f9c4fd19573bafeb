package feature

import (
	"slices"
	"testing"
)

func TestSilences(t *testing.T) {
	type stretch struct {
		frames    int
		gain, lf0 float32
	}
	vowel, fricative := stretch{100, 6, 5}, stretch{30, 6, Unvoiced}
	quiet, noise, hum := stretch{50, 0, Unvoiced}, stretch{50, 4.5, Unvoiced}, stretch{20, 1, 4}
	click := stretch{5, 8, Unvoiced}
	for name, c := range map[string]struct {
		speech []stretch
		want   []Interval
	}{
		"around speech":   {[]stretch{quiet, vowel, quiet}, []Interval{{0, 50}, {150, 200}}},
		"noise and hum":   {[]stretch{vowel, noise, hum, vowel}, []Interval{{100, 170}}},
		"a click":         {[]stretch{quiet, click, quiet, vowel}, []Interval{{0, 105}}},
		"a loud unvoiced": {[]stretch{quiet, fricative, vowel}, []Interval{{0, 50}}},
		"no silence":      {[]stretch{vowel}, nil},
		"no voice":        {[]stretch{quiet, fricative, quiet}, nil},
	} {
		p := make(Parameters, 2)
		for _, s := range c.speech {
			for range s.frames {
				p[MGC], p[LF0] = append(p[MGC], s.gain, 0), append(p[LF0], s.lf0)
			}
		}
		if got := Silences(p, len(p[LF0])); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}
