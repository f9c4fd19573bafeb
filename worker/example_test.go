package worker_test

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/tutti-speech/tutti/jobs"
	"github.com/tutti-speech/tutti/worker"
)

// A worker serves until its context ends. In a cluster, its queue would come
// from jobs.Connect, and its store would be on S3.
func ExampleRun() {
	store, err := os.MkdirTemp("", "tutti-example-")
	if err != nil {
		fmt.Println(err)
		return
	}
	defer os.RemoveAll(store)
	queue, err := jobs.Embed()
	if err != nil {
		fmt.Println(err)
		return
	}
	defer queue.Close()

	ctx, stop := context.WithTimeout(context.Background(), 100*time.Millisecond)
	defer stop()
	err = worker.Run(ctx, queue, worker.Options{Store: store, Slots: 2})
	fmt.Println("stopped with the error", err)
	// Output: stopped with the error <nil>
}
