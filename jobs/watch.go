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

// watcher is the state that Watch keeps between polls.
type watcher struct {
	*dispatcher
	warn func(format string, args ...any)
	// discoveryTimeout is how long a worker has to answer discoverWorkers.
	discoveryTimeout time.Duration
	// stableSince is when this process last resumed from a pause or a lost connection.
	// Silence before then may not be the worker's fault.
	stableSince time.Time
	reconnects  uint64
}

func (d *dispatcher) Watch(ctx context.Context, interval time.Duration, warn func(format string, args ...any)) {
	interval = min(interval, d.queue.heartbeat())
	w := watcher{dispatcher: d, warn: warn, discoveryTimeout: max(interval*3/2, time.Second), stableSince: time.Now()}
	warned := ""
	for {
		d.discoverWorkers()
		asleep := time.Now()
		sleep(ctx, interval)
		if ctx.Err() != nil || d.isClosed() {
			return
		}
		reconnects := d.queue.conn.Stats().Reconnects
		if reconnects != w.reconnects || time.Since(asleep) > d.queue.timeout/2 {
			w.stableSince = time.Now()
			w.reconnects = reconnects
		}
		warning, err := w.poll(ctx)
		if err != nil {
			w.stableSince = time.Now()
			warning = "NATS does not answer; waiting for it"
			if !isTransient(err) {
				warning = fmt.Sprintf("%v; trying again", err)
			}
		}
		if warning != "" && warning != warned && ctx.Err() == nil {
			warn("%s", warning)
		}
		warned = warning
	}
}

func (w *watcher) poll(ctx context.Context) (warning string, err error) {
	now := time.Now()
	quiet, stale, needed := w.findQuiet(now)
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
		cancel()
		if err != nil {
			return "", err
		}
	}
	taken, missing, err := w.locate(ctx, stream, lane.Delivered.Stream, quiet)
	if err != nil {
		return "", err
	}

	w.mu.Lock()
	w.stale = w.stale[len(stale):]
	w.consumerCreated = lane.Created
	w.replaceMissing(missing, now)
	silent := w.replaceSilent(taken, now)
	w.fill()
	if lane.NumPending == 0 && len(w.held) == 0 {
		w.duplicateStragglers(lane.NumWaiting, now)
	}
	noWorkers := w.pool.slots == 0 && lane.NumWaiting == 0
	if len(w.outstanding) > 0 && noWorkers && now.Sub(w.stableSince) > w.discoveryTimeout {
		warning = w.pool.noWorkersWarning()
	}
	w.mu.Unlock()
	if silent != "" {
		w.warn("%s", silent)
	}
	return warning, nil
}

// findQuiet lists the copies with no recent heartbeat, oldest first, and those to
// withdraw. While all jobs are short, there is no need to query the server.
func (w *watcher) findQuiet(now time.Time) (quiet []*jobCopy, stale []uint64, needed bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if now.Sub(w.stableSince) > w.discoveryTimeout {
		w.pool.expire(now.Add(-w.discoveryTimeout), w.queue.process)
	}
	beat := w.queue.heartbeat()
	for _, ticket := range slices.Sorted(maps.Keys(w.copies)) {
		c := w.copies[ticket]
		old := now.Sub(c.sent) > min(beat, w.discoveryTimeout)
		needed = needed || old
		if old && now.Sub(c.lastHeard) > 2*beat {
			quiet = append(quiet, c)
		}
	}
	return quiet, w.stale, needed || len(w.stale) > 0
}

// locate asks the server where copies are. Workers take them in order, so it
// stops at the first that is still waiting.
func (w *watcher) locate(ctx context.Context, stream jetstream.Stream, delivered uint64,
	copies []*jobCopy) (taken, missing []*jobCopy, err error) {
	for _, c := range copies {
		request, cancel := w.queue.request(ctx)
		message, err := stream.GetLastMsgForSubject(request, w.subject(c.ticket))
		cancel()
		switch {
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
// it has stayed there beyond the limit without a heartbeat.
func (w *watcher) overdue(c *jobCopy, since *time.Time, now time.Time, limit time.Duration) bool {
	if since.IsZero() {
		*since = now
	}
	waited := min(now.Sub(*since), now.Sub(w.stableSince))
	return w.copies[c.ticket] == c && waited > limit && now.Sub(c.lastHeard) > w.queue.timeout
}

// replaceMissing allows two heartbeats for news of a copy: its outcome may be
// on the way, or it may be running though the server has forgotten it.
func (w *watcher) replaceMissing(copies []*jobCopy, now time.Time) {
	for _, c := range slices.Backward(copies) {
		if w.overdue(c, &c.missing, now, 2*w.queue.timeout/heartbeatsPerTimeout) {
			if c.consumerCreated.Equal(w.consumerCreated) { // otherwise the server has restarted
				c.losses++
			}
			w.forget(c)
			w.requeue(c.pending, 0)
		}
	}
}

func (w *watcher) replaceSilent(copies []*jobCopy, now time.Time) (warning string) {
	var worst *pending
	for _, c := range slices.Backward(copies) {
		if !c.lastHeard.IsZero() {
			c.taken = c.lastHeard
		}
		if !w.overdue(c, &c.taken, now, w.queue.timeout) {
			continue
		}
		// A first attempt does not report its start, as that would cost every job a message.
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
		w.requeue(c.pending, 0)
	}
	if worst == nil || w.outstanding[worst.id] != worst {
		return ""
	}
	return fmt.Sprintf("a worker fell silent with the %s job %.12s, which has used %d of its %d attempts; "+
		"issuing its jobs again", worst.job.Kind, worst.id, worst.attempts, maxAttempts)
}

// duplicateStragglers gives idle slots a second copy of the jobs that hold up the run.
func (w *watcher) duplicateStragglers(idle int, now time.Time) {
	for _, ticket := range slices.Sorted(maps.Keys(w.copies)) {
		c := w.copies[ticket]
		if idle == 0 || c.duplicated || len(c.copies) > 1 || c.silences > 1 || c.callers == 0 || c.begun.IsZero() {
			continue
		}
		kind := w.kinds[c.job.Kind]
		limit := max(stragglerFactor*kind.longest, w.queue.timeout)
		if kind.finished > 0 && now.Sub(c.begun) > limit && w.pool.idleOutside(c.process) {
			c.duplicated = true
			idle--
			w.issue(c.pending, c.process)
		}
	}
}
