package jobs

import (
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/tutti-speech/tutti/internal/rpc"
)

// delivery implements rpc.Delivery.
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
	interval := min(max(e.Timeout, minTimeout), maxTimeout) / heartbeatsPerTimeout
	d.mu.Lock()
	defer d.mu.Unlock()
	d.heartbeat = time.AfterFunc(interval, func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		if d.state != ended {
			d.heartbeat.Reset(interval)
			// If these fail, the job runs twice at worst.
			_ = d.send(report{State: d.state})
			_ = message.InProgress()
		}
	})
	return d
}

func (d *delivery) Job() rpc.Job { return d.envelope.Job }

func (d *delivery) Alone() bool { return d.envelope.Silences > 1 }

// Begin tells the coordinator at once if the job has had a silence: after the
// first, only silences that follow a Begin count as attempts.
func (d *delivery) Begin() {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.state != holding {
		return
	}
	d.state = running
	if d.envelope.Silences > 0 && d.send(report{State: running}) == nil {
		_ = d.queue.conn.FlushTimeout(time.Second) // on failure, this attempt is not counted
	}
}

func (d *delivery) Finish(outcome rpc.Outcome) error { return d.end(report{Outcome: outcome}) }

func (d *delivery) Retry(fault error) error {
	return d.end(report{State: retryable, Outcome: rpc.Outcome{Error: fault.Error()}})
}

func (d *delivery) Return() error { return d.end(report{State: returned}) }

func (d *delivery) end(r report) error {
	if !d.stopHeartbeats() {
		return nil
	}
	if err := d.send(r); err != nil {
		return err
	}
	return d.message.Ack()
}

// stopHeartbeats reports whether they were still running.
func (d *delivery) stopHeartbeats() bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.heartbeat.Stop()
	was := d.state
	d.state = ended
	return was != ended
}

func (d *delivery) send(r report) error {
	r.Ticket = d.envelope.Ticket
	r.Job = d.envelope.ID()
	r.Process = d.queue.process
	message, err := json.Marshal(r)
	if len(message) > d.queue.messageLimit() {
		r.Record, r.Usage.Reads = rpc.Record{}, nil
		r.Error = fmt.Sprintf("%.4000s", r.Error)
		message, err = json.Marshal(r)
	}
	if err != nil {
		return err
	}
	return d.queue.conn.Publish(replySubjects+d.envelope.ReplyTo, message)
}
