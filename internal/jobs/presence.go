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
)

// These subjects, and WorkerInfo, are common to all protocols.
const (
	rollCallSubject = "tutti.workers.call"
	newsSubject     = "tutti.workers.news" // a worker has come or gone

	rollCallWait = 400 * time.Millisecond
)

// WorkerInfo is what a worker says of itself.
type WorkerInfo struct {
	Process  string    `json:"process"`
	Host     string    `json:"host"`
	Version  string    `json:"version"`
	Protocol string    `json:"protocol"`
	Class    string    `json:"numerics"`
	Slots    int       `json:"slots"`
	Busy     int       `json:"busy"`
	Done     int       `json:"jobs_done"`
	Started  time.Time `json:"started"`
}

// Announce makes a worker known until leave is called. Its process, protocol
// and class are filled in.
func (s *Source) Announce(describe func() WorkerInfo) (leave func(), err error) {
	tell := func(subject string, present bool) {
		info := describe()
		info.Process, info.Protocol, info.Class = s.queue.Process, s.queue.protocol, s.class
		if !present {
			info.Slots = 0
		}
		if message, err := json.Marshal(info); err == nil {
			_ = s.queue.conn.Publish(subject, message) // the next roll call makes up for it
		}
	}
	calls, err := s.queue.conn.Subscribe(rollCallSubject, func(call *nats.Msg) { tell(call.Reply, true) })
	if err != nil {
		return nil, err
	}
	tell(newsSubject, true)
	return func() {
		_ = calls.Unsubscribe() // fails only on a closed connection
		tell(newsSubject, false)
	}, nil
}

var errDisconnected = errors.New("NATS does not answer; check that the server is running")

// Workers lists the workers of every protocol and class that answer a roll call.
func (q *Queue) Workers(ctx context.Context) ([]WorkerInfo, error) {
	if !q.Connected() {
		return nil, errDisconnected
	}
	answers := make(chan *nats.Msg, 1<<14)
	inbox, err := q.conn.ChanSubscribe(q.conn.NewInbox(), answers)
	if err != nil {
		return nil, err
	}
	defer func() { _ = inbox.Unsubscribe() }()
	if err := q.conn.PublishRequest(rollCallSubject, inbox.Subject, nil); err != nil {
		return nil, err
	}
	pause(ctx, rollCallWait)
	var workers []WorkerInfo
	for range len(answers) {
		var info WorkerInfo
		if json.Unmarshal((<-answers).Data, &info) == nil && info.Slots > 0 {
			workers = append(workers, info)
		}
	}
	slices.SortFunc(workers, func(a, b WorkerInfo) int {
		return cmp.Or(cmp.Compare(a.Host, b.Host), a.Started.Compare(b.Started), cmp.Compare(a.Process, b.Process))
	})
	return workers, ctx.Err()
}

// Lane counts the queued jobs of one class and protocol. Coordinators hold
// back more, and queue them as these end.
type Lane struct {
	Class    string `json:"numerics"`
	Protocol string `json:"protocol"`
	Waiting  int    `json:"waiting"`
	Running  int    `json:"running"`
}

// Lanes lists the lanes on the server, and creates none.
func (q *Queue) Lanes(ctx context.Context) ([]Lane, error) {
	ctx, cancel := context.WithTimeout(ctx, longestRequest)
	defer cancel()
	stream, err := q.js.Stream(ctx, streamName)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return []Lane{}, nil
	}
	lanes := []Lane{}
	if err == nil {
		consumers := stream.ListConsumers(ctx)
		for info := range consumers.Info() {
			if parts := strings.Split(strings.TrimPrefix(info.Config.FilterSubject, jobSubjects), "."); len(parts) == 3 {
				lanes = append(lanes, Lane{parts[0], parts[1], int(info.NumPending), info.NumAckPending})
			}
		}
		err = consumers.Err()
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read the NATS stream %s: %w", streamName, err)
	}
	slices.SortFunc(lanes, func(a, b Lane) int { return cmp.Or(cmp.Compare(a.Class, b.Class), cmp.Compare(a.Protocol, b.Protocol)) })
	return lanes, nil
}
