package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/tutti-speech/tutti/internal/recognise/phones"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/textfile"
	"github.com/tutti-speech/tutti/tools/bench/internal/harness"
)

const recogniser = "pocketsphinx_continuous"

// wordErrors has a speech recogniser transcribe the recordings and the synthetic speech.
func (b *bench) wordErrors(labels []string, spoken string) error {
	if _, err := exec.LookPath(recogniser); err != nil {
		fmt.Println("Word error rates are left out, since", recogniser, "is not on PATH.")
		return nil
	}
	table, err := textfile.Read(b.path("slt", "test-prompts.tsv"))
	if err != nil {
		return err
	}
	prompts := map[string][]string{}
	for line := range strings.Lines(table) {
		name, text, _ := strings.Cut(line, "\t")
		prompts[name] = words(text)
	}
	var total int
	var wrong [2]int
	for _, label := range labels {
		base := strings.TrimSuffix(label, ".lab")
		said := prompts[filepath.Base(base)]
		if len(said) == 0 {
			return fmt.Errorf("%s has no prompt", label)
		}
		total += len(said)
		for i, path := range []string{base + ".flac", filepath.Join(spoken, filepath.Base(base)+".wav")} {
			heard, err := b.transcribe(path)
			if err != nil {
				return err
			}
			wrong[i] += phones.Compare(said, heard).Wrong()
		}
	}
	fmt.Printf("Word errors of pocketsphinx over %d words: %.1f%% on the recordings, %.1f%% on the synthetic speech.\n",
		total, 100*float64(wrong[0])/float64(total), 100*float64(wrong[1])/float64(total))
	return nil
}

func (b *bench) transcribe(path string) ([]string, error) {
	clip, err := harness.ReadAudio(path)
	if err != nil {
		return nil, err
	}
	wav := filepath.Join(b.dir, "heard.wav")
	if err := os.WriteFile(wav, audio.EncodeWAV(clip), 0o666); err != nil {
		return nil, err
	}
	text, err := exec.Command(recogniser, "-infile", wav, "-logfn", os.DevNull).Output()
	return words(string(text)), err
}

var word = regexp.MustCompile(`[a-z']+`)

func words(text string) []string { return word.FindAllString(strings.ToLower(text), -1) }
