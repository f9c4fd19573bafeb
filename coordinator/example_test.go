package coordinator_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/tutti-speech/tutti/coordinator"
	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/jobs"
	"github.com/tutti-speech/tutti/pkg/voice"
	"github.com/tutti-speech/tutti/worker"
)

// A program trains a voice with a queue and a worker of its own, and then speaks with it.
func Example() {
	dir := writeSyntheticCorpus() // with a folder of recordings and transcripts for each speaker
	defer os.RemoveAll(dir)
	store := filepath.Join(dir, "store")

	queue, err := jobs.Embed()
	must(err)
	defer queue.Close()
	ctx, stop := context.WithCancelCause(context.Background())
	defer stop(nil)
	go func() { stop(worker.Run(ctx, queue, worker.Options{Store: store})) }()

	made, err := coordinator.Train(ctx, queue, coordinator.Options{
		Store:    store,
		Corpus:   filepath.Join(dir, "corpus"),
		Language: "thai",
		Set:      []string{"training.rounds=1", "sat.rounds=0"},
		Out:      filepath.Join(dir, "voice"),
	})
	must(err)

	v, err := voice.Open(made.Model)
	must(err)
	speech, err := v.Say("s-a-1|w-a-t^-1|d-ii-0")
	must(err)
	fmt.Println("synthetic speech at", speech.SampleRate, "Hz")
	// Output: synthetic speech at 16000 Hz
}

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func writeSyntheticCorpus() string {
	dir, err := os.MkdirTemp("", "tutti-example-")
	must(err)
	must(synthetic.Write(dir, synthetic.Options{Speakers: 2, Utterances: 3, Seed: 1, Transcripts: true}))
	return dir
}
