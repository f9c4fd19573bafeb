package jobs

import (
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/tutti-speech/tutti/internal/rpc"
)

// Delivery is a job that one slot holds. It must end with Finish, Retry or
// Return; only the first of those has any effect.
type delivery struct {
	queue    *transport
	message  *nats.Msg
	envelope envelope

	mu        sync.Mutex
	state     state
	heartbeat *time.Timer
}

func newDelivery(q *transport, message *nats.Msg, e envelope) *delivery {
	d := &delivery{queue: q, message: message, envelope: e, state: holding}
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

func (d *delivery) Job() rpc.Job { return d.envelope.Job }

// Alone reports whether the job may be killing its workers, so that no other
// should run beside it.
func (d *delivery) Alone() bool { return d.envelope.Silences > 1 }

// Begin marks the start of the work. Once a job is under suspicion, only the
// silences that follow a Begin count against it.
func (d *delivery) Begin() {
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
func (d *delivery) Finish(outcome rpc.Outcome) error { return d.end(report{Outcome: outcome}) }

// Retry reports a fault that may pass. The job is tried again after a delay,
// unless this was its last attempt.
func (d *delivery) Retry(fault error) error {
	return d.end(report{State: stumbled, Outcome: rpc.Outcome{Error: fault.Error()}})
}

// Return hands the job to another worker at once, and costs it no attempt.
func (d *delivery) Return() error { return d.end(report{State: returned}) }

func (d *delivery) end(r report) error {
	if !d.silence() {
		return nil
	}
	if err := d.send(r); err != nil {
		return err
	}
	return d.message.Ack()
}

// silence stops the heartbeats, and reports whether they were still going.
func (d *delivery) silence() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.heartbeat.Stop()
	was := d.state
	d.state = ended
	return was != ended
}

func (d *delivery) send(r report) error {
	r.Ticket, r.Job, r.Process = d.envelope.Ticket, d.envelope.ID(), d.queue.process
	message, err := json.Marshal(r)
	if len(message) > d.queue.messageLimit() {
		r.Record, r.Usage.Reads, r.Error = rpc.Record{}, nil, fmt.Sprintf("%.4000s", r.Error)
		message, err = json.Marshal(r)
	}
	if err != nil {
		return err
	}
	return d.queue.conn.Publish(replySubjects+d.envelope.ReplyTo, message)
}
