package feature

import (
	"encoding/json"
	"math"
	"testing"
)

// histogramAround spreads frames over two semitones to either side of a pitch.
func histogramAround(hertz float64, frames int64) (h PitchHistogram) {
	centre := int(binsPerOctave * math.Log2(hertz/minF0))
	for bin := max(centre-2, 0); bin <= min(centre+2, pitchBins-1); bin++ {
		h[bin] = frames / 5
	}
	return h
}

func TestRange(t *testing.T) {
	withOctaveErrors := histogramAround(180, 1000)
	withOctaveErrors.Add(histogramAround(90, 150))
	withOctaveErrors.Add(histogramAround(360, 150))
	for name, c := range map[string]struct {
		histogram PitchHistogram
		want      PitchRange
	}{
		"nothing voiced": {PitchHistogram{}, PitchRange{60, 500}},
		"180 Hz":         {histogramAround(180, 1000), PitchRange{100, 317}},
		"octave errors":  {withOctaveErrors, PitchRange{100, 317}},
		"lowest":         {histogramAround(55, 1000), PitchRange{50, 100}},
		"highest":        {histogramAround(650, 1000), PitchRange{400, 700}},
	} {
		var stored PitchHistogram
		data, _ := json.Marshal(c.histogram)
		if err := json.Unmarshal(data, &stored); err != nil || stored.Range() != c.want {
			t.Errorf("%s: got %v and error %v, want %v", name, stored.Range(), err, c.want)
		}
	}
}

func TestOneUtteranceRarelyMovesTheRange(t *testing.T) {
	a, moved, trials := newAnalyzer(t, usualConfig()), 0, 0
	for _, speaker := range speakers(t, "english/train/*", 4) {
		var histograms []PitchHistogram
		var all PitchHistogram
		for i, samples := range recordings(t, speaker, 20) {
			histograms = append(histograms, a.Analyze(samples).PitchHistogram())
			all.Add(histograms[i])
		}
		for _, left := range histograms {
			rest := all
			for bin, count := range left {
				rest[bin] -= count
			}
			if trials++; rest.Range() != all.Range() {
				moved++
			}
		}
	}
	if t.Logf("moved in %d of %d trials", moved, trials); moved > trials/10 {
		t.Error("the range is unsteady")
	}
}
