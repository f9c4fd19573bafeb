package jobs_test

import (
	"fmt"
	"log"
	"os"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/tutti-speech/tutti/jobs"
)

// Every process of a cluster connects to the same NATS server, which needs JetStream.
func ExampleConnect() {
	url, stop := startNATS()
	defer stop()

	queue, err := jobs.Connect(url, jobs.Options{Timeout: time.Minute})
	if err != nil {
		fmt.Println(err)
		return
	}
	defer queue.Close()
	fmt.Println("ready for coordinator.Train and worker.Run")
	// Output: ready for coordinator.Train and worker.Run
}

func startNATS() (url string, stop func()) {
	dir, err := os.MkdirTemp("", "tutti-example-")
	if err != nil {
		log.Fatal(err)
	}
	s, err := server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: dir, NoSigs: true,
	})
	if err != nil {
		log.Fatal(err)
	}
	s.Start()
	s.ReadyForConnections(time.Minute)
	return s.ClientURL(), func() {
		s.Shutdown()
		_ = os.RemoveAll(dir)
	}
}
