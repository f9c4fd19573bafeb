package main

import (
	"fmt"

	"github.com/tutti-speech/tutti/internal/result"
)

// tones trains the tone classifier on one corpus, and tests it on another.
func (b *bench) tones(language, train, test string, options []string) error {
	var r result.ToneTest
	args := []string{"tones", "--language", language, "--train", train, "--test", test}
	if _, err := b.runJSON(&r, append(args, options...)...); err != nil {
		return err
	}
	fmt.Printf("%s, %d syllables. Tones right: %.1f%%, %.1f%% of full tones, %.1f%% among the six best, "+
		"%.1f%% with Teager syllables, %.1f%% by the nearest mean.\n",
		test, r.Syllables, *r.Accuracy, *r.Full, r.AmongBest, *r.Teager.Accuracy, *r.NearestMean.Accuracy)
	for said, row := range r.Confusion {
		fmt.Printf("Tone %s is heard as %v: %.1f%% right.\n", r.Tones[said], row, result.OrNaN(r.PerTone[said]))
	}
	teager, rms := r.Boundaries.Teager, r.Boundaries.RMS
	fmt.Printf("Boundaries found, and precision: Teager %.1f%%, %.1f%%; RMS %.1f%%, %.1f%%.\n\n",
		*teager.Recall, *teager.Precision, *rms.Recall, *rms.Precision)
	return nil
}
