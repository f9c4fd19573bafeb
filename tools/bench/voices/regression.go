package main

import (
	"fmt"
	"path/filepath"
)

// regression trains on a quarter, half and all of mandarin/train, and speaks the test sentences.
func (b *bench) regression() (err error) {
	var voice *outcome
	for _, limit := range []string{"110", "220", "0"} {
		voice, err = b.run("train", "--corpus", b.path("mandarin", "train"), "--language", "mandarin",
			"--set", "backend=gpr", "--set", "corpus.limit="+limit)
		if err != nil {
			return err
		}
		fmt.Printf("%d frames: %.1f s, %.1f of CPU, %d MB\n",
			voice.Frames, voice.used.WallSeconds, voice.used.CPUSeconds, int(voice.used.PeakMB))
	}
	texts, err := filepath.Glob(b.path("mandarin", "test", "*", "*.txt"))
	if err != nil {
		return err
	}
	speech, err := b.run(append([]string{"synth", voice.out}, texts...)...)
	if err != nil {
		return err
	}
	seconds := speech.speechSeconds()
	fmt.Printf("synthesis: %.0f s of synthetic speech, at %.1f times real time a core\n",
		seconds, seconds/speech.used.CPUSeconds)
	return nil
}
