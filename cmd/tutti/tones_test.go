package main

import (
	"bytes"
	"encoding/json"
	"path/filepath"
	"testing"

	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit"
)

func TestToneClassifier(t *testing.T) {
	testkit.Slow(t)
	p := generate(t, synthetic.Options{Speakers: 2, Utterances: 15, Test: 8, Seed: 1, Transcripts: true})
	speaker, store := filepath.Dir(glob(t, p.test, "*", "*.wav")[0]), filepath.Join(p.out, "store")

	t.Run("tones", func(t *testing.T) {
		words := []string{"tones", "--language", "thai", "--train", p.corpus, "--test", speaker, "--store", store}
		stdout, _ := tutti(t, 0, append(words, "--json")...)
		var r result.ToneTest
		check(t, json.Unmarshal([]byte(stdout), &r))
		right, all := 0, 0
		for said, row := range r.Confusion {
			right += row[said]
			for _, count := range row {
				all += count
			}
		}
		if all != r.Syllables || *r.Accuracy != 100*float64(right)/float64(all) || *r.Accuracy < 85 ||
			r.AmongBest < *r.Accuracy ||
			*r.Boundaries.Teager.Recall < 80 {
			t.Errorf("got %s", stdout)
		}
		stdout, _ = tutti(t, 0, words...)
		wantText(t, stdout, "nearest mean", "Teager energy", "six best")
		_, stderr := tutti(t, exitUsage, append(words, "--neutral", "9")...)
		wantText(t, stderr, "name one of the tones 0 1 2 3 4")
	})

	t.Run("tone error", func(t *testing.T) {
		// The test corpus is too short to time itself.
		recipe := set("training.rounds=1", "training.tied_passes=1", "sat.rounds=0")
		p.train(t, recipe...)
		stdout, _ := tutti(t, 0, "eval", p.out, "--corpus", p.test, "--reference", p.out, "--json")
		var knowing result.Evaluation
		check(t, json.Unmarshal([]byte(stdout), &knowing))
		blind := p
		blind.out = t.TempDir()
		deaf := blind.train(
			t,
			append(
				recipe,
				"--set",
				"clustering.tone_questions=false",
				"--test",
				p.test,
				"--reference",
				p.out,
				"--store",
				store,
			)...)
		if deaf.ran("classifier") != 0 || *deaf.Test.NaturalToneError != *knowing.NaturalToneError {
			t.Error("two styles of tree do not share their classifier")
		}
		if *deaf.Test.ToneError < *knowing.ToneError+20 || *knowing.NaturalToneError > 20 {
			t.Errorf(
				"the tone error is %.1f%% with tone questions and %.1f%% without, and %.1f%% in the test corpus",
				*knowing.ToneError,
				*deaf.Test.ToneError,
				*knowing.NaturalToneError,
			)
		}
		if knowing.Tones[0].ToneError == nil || *knowing.Speakers[0].ToneError != *knowing.ToneError {
			t.Error("the tone error is not given by tone and by speaker")
		}
		adapted := t.TempDir()
		tutti(t, 0, "adapt", p.out, "--corpus", speaker, "--out", adapted, "--store", store, "--set", "adapt.rounds=1")
		if !bytes.Equal(loadVoice(t, adapted).Classifier.Encode(), loadVoice(t, p.out).Classifier.Encode()) {
			t.Error("an adapted voice has another classifier than its base")
		}
	})
}
