package jobs

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/tutti-speech/tutti/internal/rpc"
)

// source implements rpc.Source. It is safe for concurrent use.
type source struct {
	queue       *transport
	class       string
	pullSubject string
	pullRequest []byte
	pullExpiry  time.Duration
	unavailable atomic.Bool
}

func (q *transport) Source(ctx context.Context, class string) (rpc.Source, error) {
	if err := q.openWithRetry(ctx, class); err != nil {
		return nil, err
	}
	expiry := min(q.heartbeat(), maxRequestTime)
	return &source{
		queue: q, class: class, pullExpiry: expiry,
		pullSubject: "$JS.API.CONSUMER.MSG.NEXT." + streamName + "." + q.consumerName(class),
		pullRequest: fmt.Appendf(nil, `{"batch":1,"expires":%d}`, expiry),
	}, nil
}

func (s *source) Ready() bool { return s.queue.Connected() && !s.unavailable.Load() }

func (s *source) Next(ctx context.Context) (rpc.Delivery, error) {
	for ctx.Err() == nil {
		message, err := s.pull(ctx)
		if message != nil || err == nil {
			s.unavailable.Store(false)
		}
		if message != nil {
			d, err := s.accept(message)
			if err != nil {
				return nil, err
			}
			if ctx.Err() == nil && d.envelope.Avoid != s.queue.process {
				return d, nil
			}
			_ = d.Return() // on failure, the coordinator finds it missing
		}
		if err == nil || ctx.Err() != nil {
			continue
		}
		// A restarted server has forgotten the consumer.
		_, _, err = s.queue.open(ctx, s.class)
		sleep(ctx, s.pullExpiry/10)
		if err != nil && ctx.Err() == nil && (!s.unavailable.Swap(true) || errors.Is(err, nats.ErrConnectionClosed)) {
			return nil, err
		}
	}
	return nil, ctx.Err()
}

// pull returns neither message nor error if the lane is empty. The client
// library's own pull would drop a job that is on its way when ctx ends, and
// that job would then wait for a whole timeout.
func (s *source) pull(ctx context.Context) (*nats.Msg, error) {
	conn := s.queue.conn
	if !conn.IsConnected() {
		return nil, errDisconnected
	}
	inbox, err := conn.SubscribeSync(conn.NewInbox())
	if err != nil {
		return nil, err
	}
	defer func() { _ = inbox.Unsubscribe() }()
	if err := conn.PublishRequest(s.pullSubject, inbox.Subject, s.pullRequest); err != nil {
		return nil, err
	}
	waiting, cancel := context.WithTimeout(ctx, s.pullExpiry+time.Second)
	defer cancel()
	message, err := inbox.NextMsgWithContext(waiting)
	if err != nil && waiting.Err() != nil && inbox.Drain() == nil {
		message, err = inbox.NextMsg(time.Second)
	}
	switch {
	case err != nil:
		return nil, err
	case message.Reply != "":
		return message, nil
	case message.Header.Get("Status") == "408": // the request expired
		return nil, nil
	}
	return nil, errors.New(message.Header.Get("Description"))
}

// The server hangs up on a client that publishes to a very long subject.
var replyToken = regexp.MustCompile(`^[0-9A-Za-z]{1,64}$`)

func (s *source) accept(message *nats.Msg) (*delivery, error) {
	var e envelope
	metadata, err := message.Metadata()
	switch {
	case err != nil:
	case metadata.NumDelivered > 1:
		err = errors.New("another worker has had it")
	case len(message.Data) > maxMessageBytes:
		err = fmt.Errorf("it takes %d bytes", len(message.Data))
	case json.Unmarshal(message.Data, &e) != nil:
		err = errors.New("it is malformed")
	case !replyToken.MatchString(e.ReplyTo):
		err = errors.New("it has no reply address")
	default:
		return newDelivery(s.queue, message, e), nil
	}
	return nil, errors.Join(fmt.Errorf("dropped a message that is no job: %w", err), message.Ack())
}
