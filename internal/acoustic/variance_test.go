package acoustic

import (
	"encoding/json"
	"reflect"
	"slices"
	"testing"

	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/testkit/fixture"
)

func TestVarianceStatistics(t *testing.T) {
	streams := []feature.Stream{{Dim: 2}, {Dim: 1, MultiSpace: true}, {Dim: 1, Passive: true}}
	// Four loud frames of pause, then 24 that swing by ±size; half of those have the pitch.
	count := func(phone string, size, pitch float32) (s VarianceStatistics) {
		s.Accumulate(streams, &Utterance{Tokens: []Token{{Phone: "sil"}, {Phone: phone}}, Static: [][]float32{
			append(slices.Repeat([]float32{99}, 8), slices.Repeat([]float32{size, 7, -size, 5}, 12)...),
			append(
				[]float32{9, 9, 9, 9},
				slices.Repeat([]float32{pitch + size, feature.Unvoiced, pitch - size, feature.Unvoiced}, 6)...),
			slices.Repeat([]float32{0, 1}, 14),
		}}, []int{4, 30})
		return s
	}
	gaussian := func(values ...float32) GlobalVariance {
		return GlobalVariance{Mean: values[:len(values)/2], Variance: values[len(values)/2:]}
	}
	for name, c := range map[string]struct {
		parts []VarianceStatistics
		want  []GlobalVariance
	}{
		"nothing":  {},
		"pauses":   {parts: []VarianceStatistics{count("pau", 1, 5)}},
		"constant": {parts: []VarianceStatistics{count("a", 0, 5)}},
		"unvoiced": {[]VarianceStatistics{count("a", 2, feature.Unvoiced)}, []GlobalVariance{gaussian(4*gainShare, shapeShare, 0.04, 0.0025), {}, {}}},
		"two":      {[]VarianceStatistics{count("a", 1, 5), {}, count("pau", 8, 5), count("a", 3, 4)}, []GlobalVariance{gaussian(5*gainShare, shapeShare, 16, 0.0025), gaussian(5, 16), {}}},
	} {
		var sum VarianceStatistics
		for _, part := range c.parts {
			var sent VarianceStatistics
			if err := json.Unmarshal(fixture.Must(json.Marshal(part))(t), &sent); err != nil {
				t.Fatal(err)
			}
			sum.Add(sent)
		}
		if got := sum.Estimate(); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}
