// Generate writes the job protocol into the Helm chart, which needs it to name
// the NATS consumer that KEDA watches.
package main

import (
	"log"
	"os"

	"github.com/tutti-speech/tutti/internal/protocol"
)

//go:generate go run .

func main() {
	if err := os.WriteFile("tutti/files/protocol", []byte(protocol.Current().ID()+"\n"), 0o666); err != nil {
		log.Fatal(err)
	}
}
