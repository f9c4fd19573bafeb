package jobs

import (
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
)

// Delivery is a job that one slot holds. It must end with Finish, Retry or
// Return; only the first of those has any effect.
type Delivery struct {
	Job

	queue    *Queue
	message  *nats.Msg
	envelope envelope

	mu        sync.Mutex
	state     state
	heartbeat *time.Timer
}

func newDelivery(q *Queue, message *nats.Msg, e envelope) *Delivery {
	d := &Delivery{Job: e.Job, queue: q, message: message, envelope: e, state: holding}
	interval := min(max(e.Timeout, leastTimeout), mostTimeout) / beats
	d.mu.Lock()
	defer d.mu.Unlock()
	d.heartbeat = time.AfterFunc(interval, func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		if d.state != ended {
			d.heartbeat.Reset(interval)
			// If these fail, the job runs twice at worst.
			_, _ = d.send(report{State: d.state}), message.InProgress()
		}
	})
	return d
}

// Alone reports whether the job may be killing its workers, so that no other
// should run beside it.
func (d *Delivery) Alone() bool { return d.envelope.Silences > 1 }

// Begin marks the start of the work. Once a job is under suspicion, only the
// silences that follow a Begin count against it.
func (d *Delivery) Begin() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.state != holding {
		return
	}
	if d.state = running; d.envelope.Silences > 0 && d.send(report{State: running}) == nil {
		_ = d.queue.conn.FlushTimeout(time.Second) // or this attempt is free
	}
}

// Finish reports the job's outcome, and takes it off the queue.
func (d *Delivery) Finish(outcome Outcome) error { return d.end(report{Outcome: outcome}) }

// Retry reports a fault that may pass. The job is tried again after a delay,
// unless this was its last attempt.
func (d *Delivery) Retry(fault error) error {
	return d.end(report{State: stumbled, Outcome: Outcome{Error: fault.Error()}})
}

// Return hands the job to another worker at once, and costs it no attempt.
func (d *Delivery) Return() error { return d.end(report{State: returned}) }

func (d *Delivery) end(r report) error {
	if !d.silence() {
		return nil
	}
	if err := d.send(r); err != nil {
		return err
	}
	return d.message.Ack()
}

// silence stops the heartbeats, and reports whether they were still going.
func (d *Delivery) silence() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.heartbeat.Stop()
	was := d.state
	d.state = ended
	return was != ended
}

func (d *Delivery) send(r report) error {
	r.Ticket, r.Job, r.Process = d.envelope.Ticket, d.ID(), d.queue.Process
	message, err := json.Marshal(r)
	if len(message) > d.queue.messageLimit() {
		r.Record, r.Usage.Reads, r.Error = Record{}, nil, fmt.Sprintf("%.4000s", r.Error)
		message, err = json.Marshal(r)
	}
	if err != nil {
		return err
	}
	return d.queue.conn.Publish(replySubjects+d.envelope.ReplyTo, message)
}
