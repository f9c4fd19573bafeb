package jobs

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/tutti-speech/tutti/internal/rpc"
)

// These subjects, and WorkerInfo, are common to all protocols.
const (
	discoverySubject = "tutti.workers.call"
	announceSubject  = "tutti.workers.news" // a worker has come or gone

	discoveryWait = 400 * time.Millisecond
)

func (s *source) Announce(describe func() rpc.WorkerInfo) (leave func(), err error) {
	announce := func(subject string, present bool) {
		info := describe()
		info.Process, info.Protocol, info.Class = s.queue.process, s.queue.protocol, s.class
		if !present {
			info.Slots = 0
		}
		if message, err := json.Marshal(info); err == nil {
			_ = s.queue.conn.Publish(subject, message) // the next discovery makes up for a loss
		}
	}
	calls, err := s.queue.conn.Subscribe(discoverySubject, func(call *nats.Msg) { announce(call.Reply, true) })
	if err != nil {
		return nil, err
	}
	announce(announceSubject, true)
	return func() {
		_ = calls.Unsubscribe() // fails only on a closed connection
		announce(announceSubject, false)
	}, nil
}

var errDisconnected = errors.New("NATS does not answer; check that the server is running")

func (q *transport) Workers(ctx context.Context) ([]rpc.WorkerInfo, error) {
	if !q.Connected() {
		return nil, errDisconnected
	}
	answers := make(chan *nats.Msg, 1<<14)
	inbox, err := q.conn.ChanSubscribe(q.conn.NewInbox(), answers)
	if err != nil {
		return nil, err
	}
	defer func() { _ = inbox.Unsubscribe() }()
	if err := q.conn.PublishRequest(discoverySubject, inbox.Subject, nil); err != nil {
		return nil, err
	}
	sleep(ctx, discoveryWait)
	var workers []rpc.WorkerInfo
	for range len(answers) {
		var info rpc.WorkerInfo
		if json.Unmarshal((<-answers).Data, &info) == nil && info.Slots > 0 {
			workers = append(workers, info)
		}
	}
	slices.SortFunc(workers, func(a, b rpc.WorkerInfo) int {
		return cmp.Or(cmp.Compare(a.Host, b.Host), a.Started.Compare(b.Started), cmp.Compare(a.Process, b.Process))
	})
	return workers, ctx.Err()
}

func (q *transport) Lanes(ctx context.Context) ([]rpc.Lane, error) {
	ctx, cancel := context.WithTimeout(ctx, maxRequestTime)
	defer cancel()
	stream, err := q.js.Stream(ctx, streamName)
	lanes := []rpc.Lane{}
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return lanes, nil
	}
	if err == nil {
		consumers := stream.ListConsumers(ctx)
		for info := range consumers.Info() {
			parts := strings.Split(strings.TrimPrefix(info.Config.FilterSubject, jobSubjects), ".")
			if len(parts) == 3 {
				lanes = append(lanes, rpc.Lane{
					Class: parts[0], Protocol: parts[1], Waiting: int(info.NumPending), Running: info.NumAckPending,
				})
			}
		}
		err = consumers.Err()
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read the NATS stream %s: %w", streamName, err)
	}
	slices.SortFunc(lanes, func(a, b rpc.Lane) int {
		return cmp.Or(cmp.Compare(a.Class, b.Class), cmp.Compare(a.Protocol, b.Protocol))
	})
	return lanes, nil
}
