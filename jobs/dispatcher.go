package jobs

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/tutti-speech/tutti/pkg/store"
)

// maxIssues bounds how often one job is put on a queue that keeps losing it.
const maxIssues = 10

// Dispatcher is a coordinator's end of the queue. It keeps its own list of
// outstanding jobs, since the queue may lose any of them.
type Dispatcher struct {
	queue        *Queue
	class        string
	replyTo      string
	subscription *nats.Subscription

	mu          sync.Mutex
	outstanding map[store.Hash]*pending
	activity    int // counts jobs issued and outcomes received
}

type pending struct {
	subject string
	message []byte
	issues  int
	done    chan struct{}
	outcome Outcome
	counted atomic.Bool // the caller that issued it may have given up
}

// Dispatcher returns a dispatcher of jobs for workers of a numerics class. Run
// its Watch beside it.
func (q *Queue) Dispatcher(ctx context.Context, class string) (*Dispatcher, error) {
	if _, err := q.consumer(ctx, class); err != nil {
		return nil, err
	}
	d := &Dispatcher{queue: q, class: class, replyTo: rand.Text(), outstanding: map[store.Hash]*pending{}}
	var err error
	d.subscription, err = q.conn.Subscribe(replySubjects+d.replyTo, func(message *nats.Msg) {
		var outcome Outcome
		if json.Unmarshal(message.Data, &outcome) == nil {
			d.settle(outcome)
		}
	})
	return d, err
}

// Close stops listening for outcomes.
func (d *Dispatcher) Close() error { return d.subscription.Unsubscribe() }

// Do queues a job, and waits for its first outcome. Callers that ask for the
// same job at the same time share one run of it; first is true for one of them.
func (d *Dispatcher) Do(ctx context.Context, job Job) (outcome Outcome, first bool, err error) {
	message, err := json.Marshal(envelope{job, d.replyTo})
	if err != nil {
		return Outcome{}, false, err
	}
	if len(message) > maxMessage {
		return Outcome{}, false, fmt.Errorf("a %s job takes %d bytes, and the queue carries %d", job.Kind, len(message), maxMessage)
	}
	id := job.ID()
	d.mu.Lock()
	p, shared := d.outstanding[id]
	if !shared {
		p = &pending{subject: lane(job.Class) + "." + job.Kind, message: message, done: make(chan struct{})}
		d.outstanding[id] = p
	}
	d.mu.Unlock()
	if !shared {
		d.issue(id, p)
	}
	select {
	case <-p.done:
		// A run from before this call may have missed an input that is repaired by now.
		if shared && !p.outcome.Lost.IsZero() {
			return d.Do(ctx, job)
		}
		return p.outcome, !p.counted.Swap(true), nil
	case <-ctx.Done():
		return Outcome{}, false, context.Cause(ctx)
	}
}

// issue does not wait for the stream's receipt, which would cost a round trip
// and promise little: Watch finds a lost job however it was lost.
func (d *Dispatcher) issue(id store.Hash, p *pending) {
	d.mu.Lock()
	d.activity++
	p.issues++
	issues := p.issues
	d.mu.Unlock()
	if issues > maxIssues {
		d.settle(Outcome{Job: id, Error: fmt.Sprintf("the queue lost it %d times; look at the NATS server's log", maxIssues)})
		return
	}
	_ = d.queue.conn.Publish(p.subject, p.message)
}

// settle counts a job's outcome once, however many arrive.
func (d *Dispatcher) settle(outcome Outcome) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if p, ok := d.outstanding[outcome.Job]; ok {
		delete(d.outstanding, outcome.Job)
		d.activity++
		p.outcome = outcome
		close(p.done)
	}
}

// Watch looks at the queue whenever nothing has happened for an interval, until
// ctx ends. It issues the outstanding jobs again if the queue has none, and
// warns once about each stretch without workers or without a server.
func (d *Dispatcher) Watch(ctx context.Context, interval time.Duration, warn func(format string, args ...any)) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	seen, warned := -1, ""
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		d.mu.Lock()
		stalled := d.activity == seen && len(d.outstanding) > 0
		seen = d.activity
		d.mu.Unlock()
		trouble := ""
		if stalled {
			trouble = d.inspect(ctx)
		}
		if trouble != "" && trouble != warned && ctx.Err() == nil {
			warn("%s", trouble)
		}
		warned = trouble
	}
}

func (d *Dispatcher) inspect(ctx context.Context) (trouble string) {
	d.mu.Lock()
	waiting := maps.Clone(d.outstanding)
	d.mu.Unlock()
	consumer, err := d.queue.consumer(ctx, d.class)
	if err != nil {
		return "NATS does not answer; waiting for it"
	}
	switch info := consumer.CachedInfo(); {
	case info.NumAckPending > 0:
	case info.NumPending == 0:
		for id, p := range waiting {
			select {
			case <-p.done:
			default:
				d.issue(id, p)
			}
		}
	case info.NumWaiting == 0:
		return fmt.Sprintf("no worker is taking jobs; start `tutti worker` of this version (protocol %s, numerics %s) with the same --nats and --store", Protocol(), d.class)
	}
	return ""
}

// Outstanding counts the jobs that have been asked for and have not ended.
func (d *Dispatcher) Outstanding() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return len(d.outstanding)
}
