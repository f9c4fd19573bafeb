package jobs

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// A straggler has run this many times as long as any finished peer, and for a timeout.
const stragglerFactor = 4

// watcher is what Watch remembers between its looks at the queue.
type watcher struct {
	*dispatcher
	warn func(format string, args ...any)
	// patience is how long a worker has to answer a roll call.
	patience time.Duration
	// steady is since when this process has been awake and in touch with the
	// server. A worker's silence before that may not be the worker's.
	steady     time.Time
	reconnects uint64
}

// Watch looks after the outstanding jobs until ctx ends, at least once in each
// interval. It issues again those that are lost, silent or straggling, and warns
// once about each stretch without workers or without a server.
func (d *dispatcher) Watch(ctx context.Context, interval time.Duration, warn func(format string, args ...any)) {
	interval = min(interval, d.queue.timeout/beats)
	w := watcher{dispatcher: d, warn: warn, patience: max(interval*3/2, time.Second), steady: time.Now()}
	for warned := ""; ; {
		d.callRoll()
		asleep := time.Now()
		if pause(ctx, interval); ctx.Err() != nil || d.isClosed() {
			return
		}
		if reconnects := d.queue.conn.Stats().Reconnects; reconnects != w.reconnects || time.Since(asleep) > d.queue.timeout/2 {
			w.steady, w.reconnects = time.Now(), reconnects
		}
		trouble, err := w.look(ctx)
		if err != nil {
			w.steady, trouble = time.Now(), "NATS does not answer; waiting for it"
			if !mayPass(err) {
				trouble = fmt.Sprintf("%v; trying again", err)
			}
		}
		if trouble != "" && trouble != warned && ctx.Err() == nil {
			warn("%s", trouble)
		}
		warned = trouble
	}
}

func (w *watcher) look(ctx context.Context) (trouble string, err error) {
	now := time.Now()
	quiet, stale, needed := w.survey(now)
	if !needed {
		return "", nil
	}
	stream, lane, err := w.queue.open(ctx, w.class)
	if err != nil {
		return "", err
	}
	for _, ticket := range stale {
		request, cancel := w.queue.request(ctx)
		err := stream.Purge(request, jetstream.WithPurgeSubject(w.subject(ticket)))
		if cancel(); err != nil {
			return "", err
		}
	}
	taken, missing, err := w.locate(ctx, stream, lane.Delivered.Stream, quiet)
	if err != nil {
		return "", err
	}

	w.mu.Lock()
	w.stale, w.era = w.stale[len(stale):], lane.Created
	w.replaceMissing(missing, now)
	silent := w.replaceSilent(taken, now)
	w.fill()
	if lane.NumPending == 0 && len(w.held) == 0 {
		w.doubleStragglers(lane.NumWaiting, now)
	}
	if len(w.outstanding) > 0 && w.pool.slots == 0 && lane.NumWaiting == 0 && now.Sub(w.steady) > w.patience {
		trouble = w.pool.absence()
	}
	w.mu.Unlock()
	if silent != "" {
		w.warn("%s", silent)
	}
	return trouble, nil
}

// survey lists the copies of which there is no recent news, oldest first, and
// those to be withdrawn. While all jobs are short, the server is not needed.
func (w *watcher) survey(now time.Time) (quiet []*issued, stale []uint64, needed bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if now.Sub(w.steady) > w.patience {
		w.pool.expire(now.Add(-w.patience), w.queue.process)
	}
	beat := w.queue.timeout / beats
	for _, ticket := range slices.Sorted(maps.Keys(w.copies)) {
		c := w.copies[ticket]
		old := now.Sub(c.sent) > min(beat, w.patience)
		if needed = needed || old; old && now.Sub(c.heard) > 2*beat {
			quiet = append(quiet, c)
		}
	}
	return quiet, w.stale, needed || len(w.stale) > 0
}

// locate asks the server where copies are. Workers take them in order, so it
// stops at the first that is still waiting.
func (w *watcher) locate(ctx context.Context, stream jetstream.Stream, delivered uint64, copies []*issued) (taken, missing []*issued, err error) {
	for _, c := range copies {
		request, cancel := w.queue.request(ctx)
		message, err := stream.GetLastMsgForSubject(request, w.subject(c.ticket))
		switch cancel(); {
		case errors.Is(err, jetstream.ErrMsgNotFound):
			missing = append(missing, c)
		case err != nil:
			return nil, nil, err
		case message.Sequence <= delivered:
			taken = append(taken, c)
		default:
			return taken, missing, nil
		}
	}
	return taken, missing, nil
}

// The methods below are called with mu held.

// overdue notes when a copy was first found in some state, and reports whether
// it has been there for a time without a word from a worker.
func (w *watcher) overdue(c *issued, since *time.Time, now time.Time, limit time.Duration) bool {
	if since.IsZero() {
		*since = now
	}
	return w.copies[c.ticket] == c && min(now.Sub(*since), now.Sub(w.steady)) > limit && now.Sub(c.heard) > w.queue.timeout
}

// replaceMissing allows two heartbeats for news of a copy: its outcome may be
// on the way, or it may be running though the server has forgotten it.
func (w *watcher) replaceMissing(copies []*issued, now time.Time) {
	for _, c := range slices.Backward(copies) {
		if w.overdue(c, &c.missing, now, 2*w.queue.timeout/beats) {
			if c.era.Equal(w.era) { // otherwise the server has restarted
				c.losses++
			}
			w.forget(c)
			w.again(c.pending, 0)
		}
	}
}

func (w *watcher) replaceSilent(copies []*issued, now time.Time) (warning string) {
	var worst *pending
	for _, c := range slices.Backward(copies) {
		if !c.heard.IsZero() {
			c.taken = c.heard
		}
		if !w.overdue(c, &c.taken, now, w.queue.timeout) {
			continue
		}
		// A first run does not say that it has begun, which would cost every job a message.
		if c.silences == 0 || !c.begun.IsZero() {
			c.attempts++
			c.silences++
		} else {
			c.losses++
		}
		if worst == nil || c.attempts > worst.attempts {
			worst = c.pending
		}
		w.withdraw(c)
		w.again(c.pending, 0)
	}
	if worst == nil || w.outstanding[worst.id] != worst {
		return ""
	}
	return fmt.Sprintf("a worker fell silent with the %s job %.12s, which has used %d of its %d attempts; issuing its jobs again", worst.job.Kind, worst.id, worst.attempts, maxAttempts)
}

// doubleStragglers gives idle slots a second copy of the jobs that hold up the run.
func (w *watcher) doubleStragglers(idle int, now time.Time) {
	for _, ticket := range slices.Sorted(maps.Keys(w.copies)) {
		c := w.copies[ticket]
		if idle == 0 || c.doubled || len(c.copies) > 1 || c.silences > 1 || c.callers == 0 || c.begun.IsZero() {
			continue
		}
		kind := w.kinds[c.job.Kind]
		if kind.finished > 0 && now.Sub(c.begun) > max(stragglerFactor*kind.longest, w.queue.timeout) && w.pool.idleBeside(c.process) {
			c.doubled = true
			idle--
			w.issue(c.pending, c.process)
		}
	}
}
