// User trains a voice on the folder corpus, and has it make synthetic speech.
package main

import (
	"context"
	"log"
	"os"

	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/jobs"
	"github.com/tutti-speech/tutti/pkg/voice"
	"github.com/tutti-speech/tutti/worker"
)

func main() {
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	queue, err := jobs.Embed()
	if err != nil {
		return err
	}
	defer queue.Close()
	ctx, stop := context.WithCancelCause(context.Background())
	defer stop(nil)
	go func() { stop(worker.Run(ctx, queue, worker.Options{Store: "store"})) }()

	made, err := coordinator.Train(ctx, queue, coordinator.Options{
		Store: "store", Corpus: "corpus", Language: "thai", Out: "voice", Progress: os.Stderr,
	})
	if err != nil {
		return err
	}
	v, err := voice.Open(made.Model)
	if err != nil {
		return err
	}
	speech, err := v.Say("s-a-1|w-a-t^-1|d-ii-0")
	if err != nil {
		return err
	}
	return os.WriteFile("synthetic.wav", speech.WAV(), 0o666)
}
