package main

import (
	"encoding/json"
	"path/filepath"
	"testing"

	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/testkit"
)

// The bounds leave two or three points to the figures in docs/recognition.md and docs/tone-classifier.md.
func TestPhonesAndTonesOfRealSpeech(t *testing.T) {
	for _, c := range []struct {
		language, corpus, train, test                  string
		maxPhoneError, maxSyllableError, minTonesRight float64
	}{
		{"thai", "lotus", "train-phonetic.tsv", "test-phonetic.tsv", 30, 47, 85},
		{"mandarin", "mandarin", "train", "test", 16, 28, 87.5},
	} {
		t.Run(c.corpus, func(t *testing.T) {
			corpus := testkit.Shared(t, "corpora", c.corpus)
			train, test := filepath.Join(corpus, c.train), filepath.Join(corpus, c.test)
			t.Parallel()
			out := t.TempDir()
			options := []string{"--language", c.language, "--store", filepath.Join(t.TempDir(), "store")}

			var tones result.ToneTest
			words := []string{"tones", "--train", train, "--test", test, "--json"}
			stdout, _ := tutti(t, 0, append(words, options...)...)
			check(t, json.Unmarshal([]byte(stdout), &tones))

			// The recogniser learns from the monophones, so the later stages can be short.
			options = append(options, set("training.rounds=1", "training.tied_passes=1", "sat.rounds=0")...)
			tutti(t, 0, append([]string{"train", "--corpus", train, "--out", out}, options...)...)
			heard := recognize(t, out, test)

			t.Logf("%.1f%% of phones and %.1f%% of syllables are wrong, and %.1f%% of tones right",
				*heard.Phones, *heard.Syllables, *tones.Accuracy)
			if *heard.Phones > c.maxPhoneError || *heard.Syllables > c.maxSyllableError ||
				*tones.Accuracy < c.minTonesRight {
				t.Errorf("the bounds are %v%%, %v%% and %v%%", c.maxPhoneError, c.maxSyllableError, c.minTonesRight)
			}
		})
	}
}
