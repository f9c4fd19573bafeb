package jobs

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	streamName    = "TUTTI"
	jobSubjects   = "tutti.jobs."
	replySubjects = "tutti.outcomes."

	// ackWait is how long a job stays with a worker that has fallen silent.
	ackWait        = 30 * time.Second
	longestRequest = 5 * time.Second
	// maxMessage keeps well inside NATS's default limit of 1 MiB.
	maxMessage = 768 << 10
)

// Queue is a connection to the work queue. It is safe for concurrent use.
type Queue struct {
	// Process is a random name for this connection.
	Process string

	protocol string
	timeout  time.Duration
	conn     *nats.Conn
	js       jetstream.JetStream
	stop     func() // ends the embedded server, if there is one
}

// Connected reports whether a server is in reach.
func (q *Queue) Connected() bool { return q.conn.IsConnected() }

// Embed starts a NATS server inside this process, with no socket, and joins it.
func Embed() (*Queue, error) {
	// JetStream insists on a folder, though jobs stay in memory.
	dir, err := os.MkdirTemp("", "tutti-nats-")
	if err != nil {
		return nil, fmt.Errorf("cannot start the built-in queue: %w; set TMPDIR to a folder that can be written", err)
	}
	embedded, err := server.NewServer(&server.Options{DontListen: true, JetStream: true, StoreDir: dir, NoSigs: true, NoLog: true, JetStreamMaxMemory: 1 << 30, JetStreamMaxStore: 1 << 20})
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
	return q, nil
}

func connect(urls string, timeout time.Duration, options ...nats.Option) (*Queue, error) {
	conn, err := nats.Connect(urls, append(options, nats.Name("tutti"))...)
	if err != nil {
		return nil, err
	}
	js, err := jetstream.New(conn)
	if err != nil {
		conn.Close()
		return nil, err
	}
	return &Queue{Process: rand.Text(), protocol: Protocol(), timeout: timeout, conn: conn, js: js, stop: func() {}}, nil
}

// Close sends what is still buffered, and disconnects.
func (q *Queue) Close() {
	if q.conn.IsConnected() {
		_ = q.conn.FlushTimeout(time.Second) // what is lost is issued again
	}
	q.conn.Close()
	q.stop()
}

func lane(class string) string { return jobSubjects + class + "." + Protocol() }

// consumer makes the stream, and the one consumer that all workers of a class
// and protocol share, unless they exist.
func (q *Queue) consumer(ctx context.Context, class string) (jetstream.Consumer, error) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	_, err := q.js.CreateStream(ctx, jetstream.StreamConfig{
		Name:      streamName,
		Subjects:  []string{jobSubjects + ">"},
		Retention: jetstream.WorkQueuePolicy,
		Storage:   jetstream.MemoryStorage, // coordinators issue again what is lost
		Discard:   jetstream.DiscardNew,    // the default drops the oldest job silently
	})
	if errors.Is(err, nats.ErrNoResponders) || errors.Is(err, jetstream.ErrJetStreamNotEnabled) {
		return nil, errors.New("the NATS server has no JetStream; start it with -js")
	}
	if err != nil && !errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
		return nil, fmt.Errorf("cannot make the NATS stream %s: %w", streamName, err)
	}
	consumer, err := q.js.CreateOrUpdateConsumer(ctx, streamName, jetstream.ConsumerConfig{
		Durable:       class + "-" + Protocol(),
		FilterSubject: lane(class) + ".*",
		AckPolicy:     jetstream.AckExplicitPolicy,
		AckWait:       ackWait,
		MaxAckPending: -1,
		MaxWaiting:    1 << 16,
	})
	if err != nil {
		return nil, fmt.Errorf("cannot make the NATS consumer for %s: %w", class, err)
	}
	return consumer, nil
}

// envelope is a job on the queue.
type envelope struct {
	Job
	ReplyTo string `json:"reply_to"` // the last token of a subject
}
