package jobs

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	streamName  = "TUTTI"
	jobSubjects = "tutti.jobs."

	// These three only clear away what dead coordinators and old versions leave.
	// All processes share them, so none follows Options.Timeout.
	ackWait     = 2 * mostTimeout
	messageLife = 24 * time.Hour
	laneLife    = 8 * 24 * time.Hour // an autoscaler needs the lane between weekly runs

	longestRequest = 5 * time.Second
	// election is the longest that a cluster takes to replace a leader.
	election = 10 * time.Second

	codeUnavailable   jetstream.ErrorCode = 10008
	codeStreamOffline jetstream.ErrorCode = 10118
)

// lane is the start of the subjects of a class's jobs.
func (q *transport) lane(class string) string { return jobSubjects + class + "." + q.protocol }

// consumerName is that of the one consumer that all workers of a class and protocol share.
func (q *transport) consumerName(class string) string { return class + "-" + q.protocol }

// request bounds the wait for one answer of the server.
func (q *transport) request(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, min(max(q.timeout/beats, time.Second), longestRequest))
}

// await is open at the start of a process, when a cluster may be between leaders.
func (q *transport) await(ctx context.Context, class string) error {
	for deadline := time.Now().Add(3 * election); ; pause(ctx, time.Second/4) {
		_, _, err := q.open(ctx, class)
		if err == nil || ctx.Err() != nil || !mayPass(err) || time.Now().After(deadline) {
			return err
		}
	}
}

func mayPass(err error) bool {
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok {
		return refusal.ErrorCode == codeUnavailable || refusal.ErrorCode == codeStreamOffline || refusal.Code == 404
	}
	return !errors.Is(err, nats.ErrConnectionClosed) && !errors.Is(err, jetstream.ErrInvalidConsumerName)
}

// open returns the stream and the state of a class's consumer. It makes them
// if they are missing, as they are after the server restarts.
func (q *transport) open(ctx context.Context, class string) (jetstream.Stream, *jetstream.ConsumerInfo, error) {
	stream, info, err := q.find(ctx, class)
	if ctx.Err() == nil && q.beyondHope(err) {
		request, cancel := q.request(ctx)
		defer cancel()
		_ = q.js.DeleteStream(request, streamName) // the next call sees whether it went
	}
	return stream, info, err
}

// beyondHope reports whether a cluster has lost the nodes that hold the stream.
// They may never be back, and a new stream costs only the jobs' reissue.
func (q *transport) beyondHope(err error) bool {
	q.outage.Lock()
	defer q.outage.Unlock()
	if err == nil || !mayPass(err) || q.conn.ConnectedClusterName() == "" {
		q.outage.since = time.Time{}
		return false
	}
	if q.outage.since.IsZero() {
		q.outage.since = time.Now()
	}
	refusal, refused := errors.AsType[*jetstream.APIError](err)
	if refused && refusal.ErrorCode == codeStreamOffline || time.Since(q.outage.since) > election {
		q.outage.since = time.Time{}
		return true
	}
	return false
}

func (q *transport) find(ctx context.Context, class string) (jetstream.Stream, *jetstream.ConsumerInfo, error) {
	if q.conn.IsReconnecting() {
		return nil, nil, errDisconnected
	}
	ctx, cancel := q.request(ctx)
	defer cancel()
	stream, err := q.js.Stream(ctx, streamName)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		stream, err = q.createStream(ctx)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("cannot open the NATS stream %s: %w", streamName, err)
	}
	consumer, err := stream.Consumer(ctx, q.consumerName(class))
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		consumer, err = stream.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{
			Durable:           q.consumerName(class),
			FilterSubject:     q.lane(class) + ".>",
			AckPolicy:         jetstream.AckExplicitPolicy,
			AckWait:           ackWait,
			MaxAckPending:     -1,
			MaxWaiting:        1 << 16,
			InactiveThreshold: q.laneLife,
		})
	}
	if err != nil {
		return nil, nil, fmt.Errorf("cannot open the NATS consumer %s: %w", q.consumerName(class), err)
	}
	return stream, consumer.CachedInfo(), nil
}

func (q *transport) createStream(ctx context.Context) (stream jetstream.Stream, err error) {
	config := jetstream.StreamConfig{
		Name:      streamName,
		Subjects:  []string{jobSubjects + ">"},
		Retention: jetstream.WorkQueuePolicy,
		Storage:   jetstream.MemoryStorage, // coordinators issue again what is lost
		Discard:   jetstream.DiscardNew,    // the default drops the oldest job silently
		MaxAge:    messageLife,
		Replicas:  1,
	}
	if q.conn.ConnectedClusterName() != "" {
		replicated := config
		replicated.Replicas = 3
		stream, err = q.js.CreateStream(ctx, replicated)
	}
	if stream == nil { // one server, or fewer than three
		stream, err = q.js.CreateStream(ctx, config)
	}
	if errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
		return q.js.Stream(ctx, streamName)
	}
	return stream, err
}

func pause(ctx context.Context, length time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
}
