package testkit

import (
	"bufio"
	"net"
	"strings"
	"testing"
)

func TestNATSServerHasJetStreamAndEndsWithItsTest(t *testing.T) {
	Program(t, "nats-server")
	var connection net.Conn
	t.Run("running", func(t *testing.T) {
		var err error
		if connection, err = net.Dial("tcp", strings.TrimPrefix(NATSServer(t), "nats://")); err != nil {
			t.Fatal(err)
		}
		if greeting, _ := bufio.NewReader(connection).ReadString('\n'); !strings.Contains(greeting, `"jetstream":true`) {
			t.Errorf("the server greets with %q", greeting)
		}
	})
	if connection != nil {
		defer connection.Close()
		if _, err := connection.Read(make([]byte, 1)); err == nil {
			t.Error("the server outlives its test")
		}
	}
}
