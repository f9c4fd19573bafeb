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
	ackWait    = 2 * maxTimeout
	messageTTL = 24 * time.Hour
	laneTTL    = 8 * 24 * time.Hour // an autoscaler needs the lane between weekly runs

	maxRequestTime = 5 * time.Second
	// electionTimeout is the longest that a cluster takes to replace a leader.
	electionTimeout = 10 * time.Second

	codeUnavailable   jetstream.ErrorCode = 10008
	codeStreamOffline jetstream.ErrorCode = 10118
)

// lane is the subject prefix of a class's jobs.
func (q *transport) lane(class string) string { return jobSubjects + class + "." + q.protocol }

// consumerName names the consumer that all workers of a class and protocol share.
func (q *transport) consumerName(class string) string { return class + "-" + q.protocol }

// request bounds the wait for one answer of the server.
func (q *transport) request(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, min(max(q.heartbeat(), time.Second), maxRequestTime))
}

// openWithRetry is for the start of a process, when a cluster may be electing a leader.
func (q *transport) openWithRetry(ctx context.Context, class string) error {
	deadline := time.Now().Add(3 * electionTimeout)
	for {
		_, _, err := q.open(ctx, class)
		if err == nil || ctx.Err() != nil || !isTransient(err) || time.Now().After(deadline) {
			return err
		}
		sleep(ctx, time.Second/4)
	}
}

func isTransient(err error) bool {
	if apiError, ok := errors.AsType[*jetstream.APIError](err); ok {
		return apiError.ErrorCode == codeUnavailable || apiError.ErrorCode == codeStreamOffline || apiError.Code == 404
	}
	return !errors.Is(err, nats.ErrConnectionClosed) && !errors.Is(err, jetstream.ErrInvalidConsumerName)
}

// open returns the stream and the state of a class's consumer. It makes them
// if they are missing, as they are after the server restarts.
func (q *transport) open(ctx context.Context, class string) (jetstream.Stream, *jetstream.ConsumerInfo, error) {
	stream, info, err := q.findOrCreate(ctx, class)
	if ctx.Err() == nil && q.streamLost(err) {
		request, cancel := q.request(ctx)
		defer cancel()
		_ = q.js.DeleteStream(request, streamName) // the next call finds out whether this worked
	}
	return stream, info, err
}

// streamLost reports whether a cluster has lost the nodes that hold the stream.
// They may never return, and replacing the stream only means issuing its jobs again.
func (q *transport) streamLost(err error) bool {
	q.outage.Lock()
	defer q.outage.Unlock()
	if err == nil || !isTransient(err) || q.conn.ConnectedClusterName() == "" {
		q.outage.since = time.Time{}
		return false
	}
	if q.outage.since.IsZero() {
		q.outage.since = time.Now()
	}
	apiError, isAPIError := errors.AsType[*jetstream.APIError](err)
	if isAPIError && apiError.ErrorCode == codeStreamOffline || time.Since(q.outage.since) > electionTimeout {
		q.outage.since = time.Time{}
		return true
	}
	return false
}

func (q *transport) findOrCreate(ctx context.Context, class string) (jetstream.Stream, *jetstream.ConsumerInfo, error) {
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
			InactiveThreshold: q.laneTTL,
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
		MaxAge:    messageTTL,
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

func sleep(ctx context.Context, length time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
}
