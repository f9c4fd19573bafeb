package jobs

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/tutti-speech/tutti/internal/rpc"
)

// Queue is a connection to the work queue, made by [Embed] or [Connect]. It is
// safe for concurrent use, and a coordinator and workers may share one.
type Queue struct{ transport transport }

// Transport is for tutti's own packages. Its argument cannot be made outside this module.
func (q *Queue) Transport(protocol rpc.Protocol) rpc.Transport {
	if q == nil || q.transport.conn == nil {
		return nil
	}
	t := q.transport
	t.protocol = protocol.ID()
	return &t
}

// Close flushes buffered messages and disconnects. It also stops the server that [Embed] started.
// Coordinators and workers that still use the queue return an error.
func (q *Queue) Close() { q.transport.close() }

// transport implements rpc.Transport.
type transport struct {
	process  string
	protocol string
	timeout  time.Duration
	laneTTL  time.Duration
	conn     *nats.Conn
	js       jetstream.JetStream
	stop     func() // ends the embedded server, if there is one
	outage   *outage
	life     context.Context // until close
	end      context.CancelFunc
}

// outage records when the stream stopped answering.
type outage struct {
	sync.Mutex
	since time.Time
}

func (q *transport) Process() string { return q.process }

func (q *transport) heartbeat() time.Duration { return q.timeout / heartbeatsPerTimeout }

func (q *transport) Connected() bool { return q.conn.IsConnected() }

// Embed starts a NATS server inside this process and connects to it. The server
// opens no socket, so only workers in this process can take its jobs. It keeps
// them in memory, and uses the default [Options.Timeout].
func Embed() (*Queue, error) {
	// JetStream insists on a folder, though jobs stay in memory.
	dir, err := os.MkdirTemp("", "tutti-nats-")
	if err != nil {
		return nil, fmt.Errorf("cannot start the built-in queue: %w; set TMPDIR to a folder that can be written", err)
	}
	embedded, err := server.NewServer(&server.Options{
		DontListen: true, NoSigs: true, NoLog: true,
		JetStream: true, StoreDir: dir, JetStreamMaxMemory: 1 << 30, JetStreamMaxStore: 1 << 20,
	})
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	stop := func() {
		embedded.Shutdown()
		embedded.WaitForShutdown()
		_ = os.RemoveAll(dir) // an empty temporary folder at worst
	}
	embedded.Start()
	q, err := connect("", defaultTimeout, nats.InProcessServer(embedded))
	if err != nil {
		stop()
		return nil, fmt.Errorf("cannot start the built-in queue: %w", err)
	}
	q.stop = stop
	return &Queue{*q}, nil
}

func connect(urls string, timeout time.Duration, options ...nats.Option) (*transport, error) {
	// Each pull has an inbox of its own, which by default has room for 65,536 messages.
	conn, err := nats.Connect(urls, append(options, nats.Name("tutti"), nats.SyncQueueLen(4))...)
	if err != nil {
		return nil, err
	}
	js, err := jetstream.New(conn)
	if err != nil {
		conn.Close()
		return nil, err
	}
	life, end := context.WithCancel(context.Background())
	return &transport{
		process: rand.Text(), timeout: timeout, laneTTL: laneTTL,
		conn: conn, js: js, stop: func() {}, outage: new(outage), life: life, end: end,
	}, nil
}

func (q *transport) Context() context.Context { return q.life }

func (q *transport) close() {
	q.end()
	if q.conn.IsConnected() {
		_ = q.conn.FlushTimeout(time.Second) // what is lost is issued again
	}
	q.conn.Close()
	q.stop()
}

// maxMessageBytes keeps well inside NATS's default limit of 1 MiB.
const maxMessageBytes = 768 << 10

func (q *transport) messageLimit() int { return min(maxMessageBytes, int(q.conn.MaxPayload())) }
