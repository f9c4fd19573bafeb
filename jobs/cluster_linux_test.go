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

	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/testkit"
)

var nodeNames = []string{"a", "b", "c"}

// startCluster returns the URLs of three servers, and ways to kill and restart
// each by name. They are processes, since an embedded server always says goodbye.
func startCluster(t *testing.T) (urls string, kill, start func(name string)) {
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
	arguments := map[string][]string{}
	start = func(name string) {
		nodes[name] = exec.Command(program, arguments[name]...)
		nodes[name].SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
		check(t, nodes[name].Start())
	}
	for i, name := range nodeNames {
		arguments[name] = []string{
			"--addr", "127.0.0.1", "--port",
			fmt.Sprint(listeners[i].Addr().(*net.TCPAddr).Port), "--jetstream", "--store_dir",
			t.TempDir(),
			"--name", name, "--cluster_name", "test", "--cluster", addresses[3+i], "--routes", strings.Join(addresses[3:], ","),
		}
		start(name)
		t.Cleanup(func() { kill(name) })
	}
	return strings.Join(addresses[:3], ","), kill, start
}

func TestWorkGoesOnWhenANodeIsKilled(t *testing.T) {
	for _, victim := range []string{
		"stream leader", "consumer leader", "own server", "only replica", "leader, restarted", "all, restarted",
	} {
		t.Run(victim, func(t *testing.T) {
			t.Parallel()
			urls, kill, restart := startCluster(t)
			for deadline := time.Now().Add(time.Minute); ; sleep(t.Context(), tick) {
				if queue, err := testTransport(Connect(urls, Options{})); err == nil {
					queue.close()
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
			names := []string{name}
			if victim == "all, restarted" {
				names = nodeNames
			}
			for _, name := range names {
				kill(name)
			}
			for _, name := range names {
				if strings.HasSuffix(victim, "restarted") {
					restart(name)
				}
			}
			start := time.Now()
			_ = running.Finish(rpc.Outcome{Record: rpc.Record{Result: running.Job().Args}}) // or it is issued again
			worker.serve()
			for i := range replies {
				r.want(replies[i], fmt.Sprint(i))
			}
			t.Logf("%d replicas; done %v after the kill", stream.CachedInfo().Config.Replicas, time.Since(start))
		})
	}
}
