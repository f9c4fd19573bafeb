package jobs

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// maxDeliveries is how often a job is tried before it fails for good.
	maxDeliveries = 5
	retryDelay    = 2 * time.Second
	pullExpiry    = 5 * time.Second
)

// Source is a worker's end of the queue. It is safe for concurrent use.
type Source struct {
	queue    *Queue
	class    string
	consumer jetstream.Consumer
}

// Source returns the jobs of a numerics class, in this build's protocol.
func (q *Queue) Source(ctx context.Context, class string) (*Source, error) {
	consumer, err := q.consumer(ctx, class)
	return &Source{q, class, consumer}, err
}

// Delivery is a job that one slot holds. It must end with Finish, Retry or Return.
type Delivery struct {
	Job

	queue     *Queue
	message   jetstream.Msg
	replyTo   string
	attempt   int
	stopBeats context.CancelFunc
}

// Next waits for one job; it never holds a second in a buffer. After an error
// other than ctx's, call it again.
func (s *Source) Next(ctx context.Context) (*Delivery, error) {
	for ctx.Err() == nil {
		pull, cancel := context.WithTimeout(ctx, pullExpiry)
		message, err := s.consumer.Next(jetstream.FetchContext(pull))
		cancel()
		if err == nil {
			return s.accept(message)
		}
		if ctx.Err() != nil {
			break
		}
		// A restarted server has forgotten the consumer, and a pull cannot always tell.
		if _, err := s.queue.consumer(ctx, s.class); err != nil {
			return nil, err
		}
		if errors.Is(err, nats.ErrConnectionClosed) {
			return nil, err
		}
	}
	return nil, ctx.Err()
}

func (s *Source) accept(message jetstream.Msg) (*Delivery, error) {
	var e envelope
	err := json.Unmarshal(message.Data(), &e)
	if err == nil && (e.ReplyTo == "" || strings.ContainsAny(e.ReplyTo, ".*> \t\r\n")) {
		err = errors.New("it has no reply address")
	}
	metadata, metadataErr := message.Metadata()
	if err := errors.Join(err, metadataErr); err != nil {
		return nil, errors.Join(fmt.Errorf("dropped a message that is no job: %w", err), message.Term())
	}
	beating, stop := context.WithCancel(context.Background())
	go heartbeat(beating, message)
	d := &Delivery{e.Job, s.queue, message, e.ReplyTo, int(metadata.NumDelivered), stop}
	if d.attempt > maxDeliveries {
		err := fmt.Errorf("%d workers took it and none finished; they may have run out of memory", maxDeliveries)
		return nil, errors.Join(fmt.Errorf("gave up a %s job: %w", d.Kind, err), d.Finish(Outcome{Error: err.Error()}))
	}
	return d, nil
}

func heartbeat(ctx context.Context, message jetstream.Msg) {
	ticker := time.NewTicker(ackWait / 6)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			_ = message.InProgress() // at worst, the job runs twice
		}
	}
}

// Finish reports the job's outcome, and takes it off the queue.
func (d *Delivery) Finish(outcome Outcome) error {
	d.stopBeats()
	outcome.Job, outcome.Process = d.ID(), d.queue.Process
	message, err := json.Marshal(outcome)
	if len(message) > maxMessage {
		outcome.Record, outcome.Usage.Reads, outcome.Error = Record{}, nil, fmt.Sprintf("%.4000s", outcome.Error)
		message, err = json.Marshal(outcome)
	}
	if err == nil {
		err = d.queue.conn.Publish(replySubjects+d.replyTo, message)
	}
	if err != nil {
		return err
	}
	return d.message.Ack()
}

// Retry puts the job back after a delay, for a fault that may pass. On the last
// attempt it reports the fault instead.
func (d *Delivery) Retry(fault error) error {
	if d.attempt >= maxDeliveries {
		return d.Finish(Outcome{Error: fmt.Sprintf("%v (tried %d times)", fault, d.attempt)})
	}
	d.stopBeats()
	return d.message.NakWithDelay(time.Duration(d.attempt) * retryDelay)
}

// Return hands the job to another worker at once.
func (d *Delivery) Return() error {
	d.stopBeats()
	return d.message.Nak()
}
