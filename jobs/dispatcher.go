package jobs

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/tutti-speech/tutti/internal/digest"
	"github.com/tutti-speech/tutti/internal/rpc"
)

const (
	// maxAttempts bounds the runs of a job that end in a transient fault or in silence.
	maxAttempts = 5
	// maxLosses bounds how often a job vanishes for no known reason.
	maxLosses = 10
	// envelopeBytes is more than an envelope adds to a job's arguments.
	envelopeBytes = 512
)

var errClosed = errors.New("the dispatcher is closed")

// dispatcher implements rpc.Dispatcher. It keeps its own list of
// outstanding jobs, since the queue may lose any of them. It queues only as
// many as keep the workers busy, so that other runs get their turn.
type dispatcher struct {
	queue         *transport
	class         string
	replyTo       string
	subscriptions []*nats.Subscription
	closed        chan struct{}

	mu              sync.Mutex
	outstanding     map[digest.Hash]*pending
	held            []*pending          // waiting for room on the queue, oldest first
	copies          map[uint64]*jobCopy // that are queued or running, by ticket
	tickets         uint64              // the last ticket issued
	stale           []uint64            // copies that were given up, and may still be on the queue
	kinds           map[string]*kindStats
	pool            pool
	consumerCreated time.Time // as last seen; it changes when the server loses the consumer
}

// pending is an outstanding job.
type pending struct {
	job     rpc.Job
	id      digest.Hash
	callers int
	copies  []*jobCopy
	// priorTicket is the last ticket from before the job was asked for.
	priorTicket uint64

	attempts, silences, losses int
	duplicated                 bool   // it straggled, and got a second copy
	fault                      string // the last that a worker reported

	done    chan struct{}
	outcome rpc.Outcome
	counted atomic.Bool // some caller has got first == true
}

// jobCopy is one copy of a job.
type jobCopy struct {
	*pending
	ticket          uint64
	consumerCreated time.Time
	sent            time.Time

	// From heartbeats:
	process          string
	begun, lastHeard time.Time
	// When Watch first found it in each state:
	taken, missing time.Time
}

// kindStats describes the jobs of one kind that are outstanding together.
type kindStats struct {
	outstanding, finished int
	longest               time.Duration
}

func (q *transport) Dispatcher(ctx context.Context, class string) (rpc.Dispatcher, error) {
	if err := q.openWithRetry(ctx, class); err != nil {
		return nil, err
	}
	d := &dispatcher{
		queue: q, class: class, replyTo: rand.Text(), closed: make(chan struct{}),
		outstanding: map[digest.Hash]*pending{}, copies: map[uint64]*jobCopy{}, kinds: map[string]*kindStats{},
		pool: pool{class: class, protocol: q.protocol, members: map[string]member{}},
	}
	for subject, handler := range map[string]nats.MsgHandler{
		replySubjects + d.replyTo: d.receive,
		d.discoveryReplySubject(): d.updateWorker,
		announceSubject:           d.updateWorker,
	} {
		subscription, err := q.conn.Subscribe(subject, handler)
		if err != nil {
			return nil, errors.Join(err, d.Close())
		}
		d.subscriptions = append(d.subscriptions, subscription)
	}
	d.discoverWorkers()
	return d, nil
}

func (d *dispatcher) Close() (err error) {
	d.mu.Lock()
	if d.isClosed() {
		d.mu.Unlock()
		return nil
	}
	close(d.closed)
	queued := len(d.copies)+len(d.stale) > 0
	d.mu.Unlock()
	for _, subscription := range d.subscriptions {
		err = errors.Join(err, subscription.Unsubscribe())
	}
	if !queued || !d.queue.Connected() {
		return err
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	// In a cluster, the last jobs may still be on their way; those will run.
	stream, failure := d.queue.js.Stream(ctx, streamName)
	if failure == nil {
		failure = stream.Purge(ctx, jetstream.WithPurgeSubject(d.subjects()+"*"))
	}
	return errors.Join(err, failure)
}

func (d *dispatcher) isClosed() bool {
	select {
	case <-d.closed:
		return true
	default:
		return false
	}
}

func (d *dispatcher) subjects() string { return d.queue.lane(d.class) + "." + d.replyTo + "." }

// subject is unique to a copy, so that the copy can be looked up and withdrawn.
func (d *dispatcher) subject(ticket uint64) string {
	return d.subjects() + strconv.FormatUint(ticket, 10)
}

func (d *dispatcher) Do(ctx context.Context, job rpc.Job) (outcome rpc.Outcome, first bool, err error) {
	if size, limit := len(job.Args)+envelopeBytes, d.queue.messageLimit(); size > limit {
		return rpc.Outcome{}, false, fmt.Errorf("a %s job takes %d bytes, and the queue carries %d", job.Kind, size, limit)
	}
	if ctx.Err() != nil {
		return rpc.Outcome{}, false, context.Cause(ctx)
	}
	p, shared := d.join(job)
	select {
	case <-p.done:
		// A run from before this call may have missed an input that is repaired by now.
		if shared && !p.outcome.Lost.IsZero() {
			return d.Do(ctx, job)
		}
		return p.outcome, !p.counted.Swap(true), nil
	case <-ctx.Done():
		err = context.Cause(ctx)
	case <-d.closed:
		err = errClosed
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	p.callers--
	if p.callers == 0 && len(p.copies) == 0 {
		d.complete(p, rpc.Outcome{})
	}
	return rpc.Outcome{}, false, err
}

func (d *dispatcher) join(job rpc.Job) (p *pending, shared bool) {
	id := job.ID()
	d.mu.Lock()
	defer d.mu.Unlock()
	if p, ok := d.outstanding[id]; ok {
		p.callers++
		return p, true
	}
	p = &pending{job: job, id: id, callers: 1, priorTicket: d.tickets, done: make(chan struct{})}
	d.outstanding[id] = p
	d.held = append(d.held, p)
	if d.kinds[job.Kind] == nil {
		d.kinds[job.Kind] = &kindStats{}
	}
	d.kinds[job.Kind].outstanding++
	d.fill()
	return p, false
}

func (d *dispatcher) receive(message *nats.Msg) {
	var r report
	if json.Unmarshal(message.Data, &r) != nil {
		return
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	defer d.fill()
	c := d.copies[r.Ticket]
	if c == nil {
		// Of a copy that was given up, only a success counts, and only for the
		// request that it was made for: the store may have changed since.
		succeeded := r.State == ended && r.Error == "" && r.Lost.IsZero()
		if p := d.outstanding[r.Job]; p != nil && r.Ticket > p.priorTicket && succeeded {
			d.complete(p, r.Outcome)
		}
		return
	}
	switch r.State {
	case holding, running:
		c.process = r.Process
		c.lastHeard = time.Now()
		if r.State == running && c.begun.IsZero() {
			c.begun = c.lastHeard
		}
	case ended:
		d.forget(c)
		kind := d.kinds[c.job.Kind]
		kind.finished++
		kind.longest = max(kind.longest, r.Usage.Wall)
		d.complete(c.pending, r.Outcome)
	case returned:
		d.forget(c)
		c.duplicated = false
		d.requeue(c.pending, 0)
	case retryable:
		d.forget(c)
		c.fault = r.Error
		c.attempts++
		d.requeue(c.pending, d.queue.timeout/30<<c.attempts) // the four delays add up to a timeout
	}
}

// The methods below are called with d.mu held.

// fill queues held jobs while there is room.
func (d *dispatcher) fill() {
	for len(d.held) > 0 && len(d.copies) < d.pool.window() {
		p := d.held[0]
		d.held[0] = nil
		d.held = d.held[1:]
		if d.outstanding[p.id] == p {
			d.issue(p, "")
		}
	}
}

// issue does not wait for the stream's acknowledgement. That would cost a round
// trip, and Watch finds lost jobs anyway.
func (d *dispatcher) issue(p *pending, avoid string) {
	if d.isClosed() {
		return
	}
	d.tickets++
	message, err := json.Marshal(envelope{p.job, d.replyTo, d.tickets, d.queue.timeout, p.silences, avoid})
	if err != nil {
		d.complete(p, rpc.Outcome{Job: p.id, Error: err.Error()})
		return
	}
	c := &jobCopy{pending: p, ticket: d.tickets, consumerCreated: d.consumerCreated, sent: time.Now()}
	d.copies[c.ticket] = c
	p.copies = append(p.copies, c)
	_ = d.queue.conn.Publish(d.subject(c.ticket), message)
}

func (d *dispatcher) forget(c *jobCopy) {
	delete(d.copies, c.ticket)
	c.copies = slices.DeleteFunc(c.copies, func(other *jobCopy) bool { return other == c })
}

// withdraw is forget for a copy that no worker has taken off the queue.
func (d *dispatcher) withdraw(c *jobCopy) {
	d.forget(c)
	d.stale = append(d.stale, c.ticket)
}

// requeue handles a copy that ended without an outcome: the job goes first in
// line after a delay, or fails for good.
func (d *dispatcher) requeue(p *pending, delay time.Duration) {
	switch {
	case len(p.copies) > 0:
	case p.callers == 0:
		d.complete(p, rpc.Outcome{})
	case p.attempts >= maxAttempts || p.losses >= maxLosses:
		d.complete(p, rpc.Outcome{Job: p.id, Error: p.failure()})
	case delay == 0:
		d.held = slices.Insert(d.held, 0, p)
	default:
		time.AfterFunc(delay, func() {
			d.mu.Lock()
			defer d.mu.Unlock()
			d.requeue(p, 0)
			d.fill()
		})
	}
}

func (p *pending) failure() string {
	var text string
	switch {
	case p.losses >= maxLosses:
		text = fmt.Sprintf("the queue lost it %d times; look at the NATS server's log", p.losses)
	case p.silences == 0:
		return fmt.Sprintf("%s (tried %d times)", p.fault, p.attempts)
	default:
		text = fmt.Sprintf("workers took it %d times and none finished; "+
			"they may have run out of memory, so look at their logs and limits", p.attempts)
	}
	if p.fault != "" {
		text += "; the last error of a worker was: " + p.fault
	}
	return text
}

// complete ends a job once, however many outcomes arrive.
func (d *dispatcher) complete(p *pending, outcome rpc.Outcome) {
	if d.outstanding[p.id] != p {
		return
	}
	delete(d.outstanding, p.id)
	for len(p.copies) > 0 {
		d.withdraw(p.copies[0])
	}
	if kind := d.kinds[p.job.Kind]; kind.outstanding > 1 {
		kind.outstanding--
	} else {
		*kind = kindStats{}
	}
	p.outcome = outcome
	close(p.done)
}
