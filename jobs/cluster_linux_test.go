package jobs

import (
	"fmt"
	"net"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tutti-speech/tutti/internal/testkit"
)

// startCluster returns the URLs of three servers, and a way to kill each by
// name. They are processes, since an embedded server always says goodbye.
func startCluster(t *testing.T) (urls string, kill func(name string)) {
	program := testkit.Program(t, "nats-server")
	var listeners []net.Listener
	var addresses []string
	for range 6 {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		check(t, err)
		listeners, addresses = append(listeners, listener), append(addresses, "nats://"+listener.Addr().String())
	}
	for _, listener := range listeners {
		check(t, listener.Close())
	}
	nodes := map[string]*exec.Cmd{}
	kill = func(name string) {
		_ = nodes[name].Process.Kill()
		_ = nodes[name].Wait()
	}
	for i := range 3 {
		name := fmt.Sprint("node", i)
		nodes[name] = exec.Command(program, "--addr", "127.0.0.1", "--port", fmt.Sprint(listeners[i].Addr().(*net.TCPAddr).Port), "--jetstream", "--store_dir", t.TempDir(),
			"--name", name, "--cluster_name", "test", "--cluster", addresses[3+i], "--routes", strings.Join(addresses[3:], ","))
		nodes[name].SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
		check(t, nodes[name].Start())
		t.Cleanup(func() { kill(name) })
	}
	return strings.Join(addresses[:3], ","), kill
}

func TestWorkGoesOnWhenANodeIsKilled(t *testing.T) {
	for _, victim := range []string{"stream leader", "consumer leader", "own server", "only replica"} {
		t.Run(victim, func(t *testing.T) {
			t.Parallel()
			urls, kill := startCluster(t)
			for deadline := time.Now().Add(time.Minute); ; pause(t.Context(), tick) {
				if queue, err := Connect(urls); err == nil {
					queue.Close()
					break
				} else if time.Now().After(deadline) {
					t.Fatal(err)
				}
			}
			r := rigAt(t, urls, timeout)
			if victim == "only replica" {
				stream, _, err := r.queue.open(r.ctx, class)
				check(t, err)
				config := stream.CachedInfo().Config
				config.Replicas = 1
				check(t, r.queue.js.DeleteStream(r.ctx, streamName))
				_, err = r.queue.js.CreateStream(r.ctx, config)
				check(t, err)
			}
			worker := rigAt(t, urls, timeout)
			r.watch()
			replies := make([]<-chan reply, 100)
			for i := range replies {
				replies[i] = r.ask(fmt.Sprint(i))
			}
			running := worker.next()

			var stream jetstream.Stream
			var lane *jetstream.ConsumerInfo
			r.until("leaders", func() bool {
				var err error
				stream, lane, err = r.queue.open(r.ctx, class)
				return err == nil && lane.Cluster.Leader != ""
			})
			name := stream.CachedInfo().Cluster.Leader
			switch victim {
			case "consumer leader":
				name = lane.Cluster.Leader
			case "own server":
				name = r.queue.conn.ConnectedServerName()
			}
			kill(name)
			start := time.Now()
			_ = running.Finish(Outcome{Record: Record{Result: running.Args}}) // or it is issued again
			worker.serve()
			for i := range replies {
				r.want(replies[i], fmt.Sprint(i))
			}
			t.Logf("%d replicas; done %v after the kill", stream.CachedInfo().Config.Replicas, time.Since(start))
		})
	}
}
