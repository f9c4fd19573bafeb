// Corpus writes a small corpus of synthetic speech into a folder. Tests run it
// in the main module, so that this one need not follow its requirements.
package main

import (
	"log"
	"os"

	"github.com/tutti-speech/tutti/internal/synthetic"
)

func main() {
	if err := synthetic.Write(os.Args[1], synthetic.Options{Speakers: 3, Utterances: 12, Test: 4, Seed: 1}); err != nil {
		log.Fatal(err)
	}
}
