package main

import (
	"bytes"
	"path/filepath"
	"testing"

	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/pkg/voice"
)

func TestLibrarySpeaksAsTheCommandDoes(t *testing.T) {
	t.Parallel()
	p, dir := generate(t, synthetic.Options{Speakers: 1, Utterances: 6, Seed: 1, Transcripts: true}), t.TempDir()
	p.train(t, brief()...)
	tutti(t, 0, "synth", p.out, "--text", greeting, "--features", "--out", filepath.Join(dir, "a.wav"))
	v, err := voice.Open(p.out)
	check(t, err)
	fromText, err := v.Say(greeting)
	check(t, err)
	fromLabels, err := v.SayLabels(string(readFile(t, dir, "a.lab")))
	check(t, err)
	if want := readFile(t, dir, "a.wav"); !bytes.Equal(fromText.WAV(), want) || !bytes.Equal(fromLabels.WAV(), want) {
		t.Error("the WAV files differ")
	}
}
