package jobs

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/testkit"
)

func withJetStream() *server.Options { return &server.Options{JetStream: true} }

func listen(t *testing.T, options *server.Options) *server.Server {
	t.Helper()
	options.Host, options.NoLog, options.NoSigs = "127.0.0.1", true, true
	if options.Port == 0 {
		options.Port = server.RANDOM_PORT
	}
	if options.StoreDir == "" {
		options.StoreDir = t.TempDir()
	}
	s, err := server.NewServer(options)
	check(t, err)
	s.Start()
	t.Cleanup(s.Shutdown)
	if !s.ReadyForConnections(time.Minute) {
		t.Fatal("the server did not start")
	}
	return s
}

func rigAt(t *testing.T, urls string, timeout time.Duration) rig {
	queue, err := testTransport(Connect(urls, Options{Timeout: timeout}))
	check(t, err)
	return rigOn(t, queue)
}

func TestWorkGoesOnAfterARestart(t *testing.T) {
	for name, erase := range map[string]bool{"kept": false, "erased": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			s := listen(t, &server.Options{JetStream: true, StoreDir: dir})
			r, worker := rigAt(t, s.ClientURL(), timeout), rigAt(t, s.ClientURL(), timeout)
			port, warnings := s.Addr().(*net.TCPAddr).Port, r.watch()
			running := r.ask("running")
			d := worker.next()
			queued := r.ask("queued")
			r.untilQueued(1, 1)

			s.Shutdown()
			r.hear(warnings, "NATS does not answer")
			if _, err := worker.source.Next(r.ctx); err == nil || worker.source.Ready() || r.queue.Connected() {
				t.Errorf("without a server, Next gives %v and Ready %v", err, worker.source.Ready())
			}
			if erase {
				dir = t.TempDir()
			}
			listen(t, &server.Options{JetStream: true, StoreDir: dir, Port: port})
			again := worker.next()
			if string(again.Job().Args) != `"queued"` || r.used(again) != [2]int{} || r.used(d) != [2]int{} ||
				!worker.source.Ready() {
				t.Errorf("got %s, which has used %v; the running job has used %v", again.Job().Args, r.used(again), r.used(d))
			}
			worker.answer(again)
			worker.answer(d)
			r.want(queued, "queued")
			r.want(running, "running")
		})
	}
}

func TestRollingUpgrade(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	url := listen(t, withJetStream()).ClientURL()
	queue, err := testTransport(Connect(url, Options{Timeout: timeout}))
	check(t, err)
	lanes, err := queue.Lanes(t.Context())
	workers, workersErr := queue.Workers(t.Context())
	if _, streamErr := queue.js.Stream(t.Context(), streamName); len(lanes)+len(workers) > 0 ||
		errors.Join(err, workersErr) != nil ||
		!errors.Is(streamErr, jetstream.ErrStreamNotFound) {
		t.Errorf("a new server has %v, %v, %v, %v, %v", lanes, err, workers, workersErr, streamErr)
	}
	queue.protocol, queue.laneTTL = "former", 2*timeout
	old, r := rigOn(t, queue), rigAt(t, url, timeout)
	old.announce(3)
	old.serve()

	replies, warnings := r.ask("new"), r.watch()
	old.want(old.ask("old"), "old")
	if warning := r.hear(warnings, "no worker is taking jobs"); !strings.Contains(warning, testProtocol) ||
		!strings.Contains(warning, `protocol "former"`) {
		t.Errorf("the warning is %q", warning)
	}
	r.untilQueued(1, 0)
	leave := r.announce(5)
	var got []string
	r.until("both workers", func() bool {
		workers, _ := r.queue.Workers(r.ctx)
		got = nil
		for _, w := range workers {
			got = append(got, fmt.Sprint(w.Protocol, " ", w.Class, " ", w.Slots))
		}
		return len(got) == 2
	})
	if !slices.Contains(got, "former test 3") || !slices.Contains(got, testProtocol+" test 5") {
		t.Errorf("the workers are %q", got)
	}
	r.answer(r.next())
	r.want(replies, "new")
	leave()

	old.queue.close()
	r.until("the old lane to go", func() bool {
		lanes, _ := r.queue.Lanes(r.ctx)
		return slices.Equal(lanes, []rpc.Lane{{Class: class, Protocol: testProtocol}})
	})
}
