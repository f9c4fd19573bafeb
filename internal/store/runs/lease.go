package runs

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/store"
)

// The reasons why Hold ends a run, or does not start it.
var (
	ErrCancelled = errors.New("the run was cancelled; the same command carries on from here")
	ErrHeld      = errors.New("another coordinator has this run")
)

// shutdownGrace is how long a run may take to record its end. Failing that, its lease lapses.
const shutdownGrace = 3 * time.Second

// Run describes a run that is about to start.
type Run struct {
	Name, Command, Voice string
	Lease                time.Duration
	Display              *progress.Display
	Journal              *Journal
}

// lease is a run's hold on its record. Jobs are pure, so two coordinators on
// one run would only waste work, and publishing has a conditional write of its own.
type lease struct {
	Run
	store   *store.Store
	record  Record
	version store.Version
	uses    *usesPointer
}

// Hold takes a run's lease, and keeps it while work runs. It ends work's context
// if the run is cancelled, or another coordinator has taken it over.
func Hold(ctx context.Context, s *store.Store, run Run, work func(context.Context) error) error {
	l := &lease{Run: run, store: s}
	if err := l.acquire(ctx); err != nil {
		return err
	}
	working, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	renewing, stopRenewing := context.WithCancel(context.WithoutCancel(ctx))
	defer stopRenewing()
	ended, renewed := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(renewed)
		stop(l.keepAlive(renewing, ended))
	}()

	err := work(working)
	if cause := context.Cause(working); err != nil && (errors.Is(cause, ErrCancelled) || errors.Is(cause, ErrHeld)) {
		err = cause
	}
	close(ended)
	defer time.AfterFunc(shutdownGrace, stopRenewing).Stop()
	<-renewed

	switch {
	case errors.Is(err, ErrHeld):
		return err
	case err == nil:
		l.record.State = Done
	case errors.Is(err, ErrCancelled):
		l.record.State = Cancelled
	case ctx.Err() != nil:
		l.record.State = Interrupted
	default:
		l.record.State = Failed
		l.record.Error = fmt.Sprintf("%.2000s", err)
	}
	saveErr := l.uses.save(renewing, l.Journal, err == nil)
	fault := errors.Join(saveErr, l.renew(renewing))
	if fault != nil && !errors.Is(fault, ErrCancelled) {
		l.Display.Warn("cannot record the end of the run: %v", fault)
	}
	return err
}

func (l *lease) acquire(ctx context.Context) error {
	for {
		old, version, err := read(ctx, l.store, l.Name)
		if err != nil {
			return err
		}
		if old != nil && old.live(time.Now()) {
			l.Display.Warn("%s had the run %s at %s; waiting up to %v to see whether it still does",
				old.Holder, l.Name, old.Renewed.Format(time.RFC3339), old.lease())
			next, err := watch(ctx, l.store, old)
			switch {
			case err != nil:
				return err
			case next == nil || next.State != Running:
				continue
			case !next.Renewed.Equal(old.Renewed):
				return heldError(next)
			}
			if old, version, err = read(ctx, l.store, l.Name); err != nil {
				return err
			}
			if old == nil || !old.Renewed.Equal(next.Renewed) {
				continue
			}
		}
		if err := l.take(ctx, version); !errors.Is(err, store.ErrConflict) {
			return err
		}
	}
}

// take writes the record last, and finishes that write even if interrupted.
// Otherwise the record could say for ever that the run is running.
func (l *lease) take(ctx context.Context, old store.Version) (err error) {
	if l.uses, err = openUses(ctx, l.store, l.Name); err != nil {
		return err
	}
	writing, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	unregister := context.AfterFunc(ctx, func() { time.AfterFunc(shutdownGrace, stop) })
	defer unregister()
	now := time.Now().UTC()
	l.record = Record{
		Version: recordVersion, Name: l.Name, Command: l.Command, Voice: l.Voice, State: Running,
		Holder: newHolder(), Started: now, Renewed: now, LeaseSeconds: l.Lease.Seconds(),
	}
	l.version, err = l.record.write(writing, l.store, old)
	return err
}

func heldError(r *Record) error {
	return fmt.Errorf("%w: %s is at work on %s; wait for it, stop it with `tutti cancel %[3]s`, "+
		"or give this one another --run", ErrHeld, r.Holder, r.Name)
}

// renewInterval is also how soon a run sees that it is cancelled.
func renewInterval(lease time.Duration) time.Duration {
	return max(min(lease/6, 2*time.Second), time.Millisecond)
}

// watch returns a running record as soon as it has been renewed or ended, or else
// when its lease has lapsed. It relies only on the local clock.
func watch(ctx context.Context, s *store.Store, old *Record) (*Record, error) {
	ticker := time.NewTicker(renewInterval(old.lease()) / 4)
	defer ticker.Stop()
	start := time.Now()
	for {
		select {
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-ticker.C:
		}
		lapsed := time.Since(start) > old.lease() || old.Holder.exited()
		r, _, err := read(ctx, s, old.Name)
		if err != nil || r == nil || lapsed || !r.Renewed.Equal(old.Renewed) {
			return r, err
		}
	}
}

// keepAlive renews the lease until the work ends, is cancelled or is taken over.
func (l *lease) keepAlive(ctx context.Context, ended <-chan struct{}) error {
	ticker := time.NewTicker(renewInterval(l.Lease))
	defer ticker.Stop()
	for {
		select {
		case <-ended:
			return nil
		case <-ticker.C:
		}
		// While the store is down nobody else can take the lease either.
		if err := l.renew(ctx); errors.Is(err, ErrCancelled) || errors.Is(err, ErrHeld) {
			return err
		}
		_ = l.uses.saveIfDue(ctx, l.Journal) // at worst, gc deletes something that is then made again
	}
}

func (l *lease) renew(ctx context.Context) (err error) {
	for {
		l.record.Renewed = time.Now().UTC()
		l.record.Progress = l.Display.Snapshot()
		l.record.Jobs.Run = l.Journal.JobsRun.Load()
		l.record.Jobs.Reused = l.Journal.JobsReused.Load()
		version, err := l.record.write(ctx, l.store, l.version)
		if err == nil {
			l.version = version
			if l.record.Cancel {
				return ErrCancelled
			}
		}
		if !errors.Is(err, store.ErrConflict) {
			return err
		}
		stored, version, err := read(ctx, l.store, l.Name)
		if err != nil {
			return err
		}
		if stored != nil && stored.Holder != l.record.Holder {
			return heldError(stored)
		}
		l.version = version
		l.record.Cancel = stored != nil && stored.Cancel
	}
}
