package output

import (
	"fmt"
	"io"
	"strconv"

	"github.com/tutti-speech/tutti/internal/result"
)

// PrintToneTest writes a tone classifier's results for a terminal.
func PrintToneTest(w io.Writer, r *result.ToneTest) error {
	t := newTable(w)
	share := func(percent *float64) string { return optional(percent, 1) }
	var tones []string
	for _, name := range r.Tones {
		tones = append(tones, "tone "+name)
	}
	t.row(append([]string{"% right", "all", "full tones"}, tones...)...)
	accuracy := func(name string, a result.ToneAccuracy) {
		cells := []string{name, share(a.Accuracy), share(a.Full)}
		for _, percent := range a.PerTone {
			cells = append(cells, share(percent))
		}
		t.row(cells...)
	}
	accuracy("classifier", r.ToneAccuracy)
	accuracy("with Teager syllables", r.Teager)
	accuracy("nearest mean", r.NearestMean)
	fmt.Fprintf(t, "Of %d syllables, %.1f%% have the right tone in one of the six best sequences.\n\n",
		r.Syllables, r.AmongBest)

	t.row(append([]string{"said \\ heard"}, tones...)...)
	for said, counts := range r.Confusion {
		cells := []string{tones[said]}
		for _, count := range counts {
			cells = append(cells, strconv.Itoa(count))
		}
		t.row(cells...)
	}
	t.row()
	t.row("boundaries within 50 ms", "found %", "precision %")
	t.row("Teager energy", share(r.Boundaries.Teager.Recall), share(r.Boundaries.Teager.Precision))
	t.row("RMS energy", share(r.Boundaries.RMS.Recall), share(r.Boundaries.RMS.Precision))
	return t.Flush()
}
