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

// farewell is how long an ending run may take to say so. Failing that, its lease lapses.
const farewell = 3 * time.Second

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
		stop(l.keep(renewing, ended))
	}()

	err := work(working)
	if cause := context.Cause(working); err != nil && (errors.Is(cause, ErrCancelled) || errors.Is(cause, ErrHeld)) {
		err = cause
	}
	close(ended)
	defer time.AfterFunc(farewell, stopRenewing).Stop()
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
		l.record.State, l.record.Error = Failed, fmt.Sprintf("%.2000s", err)
	}
	if fault := errors.Join(l.uses.save(renewing, l.Journal, err == nil), l.renew(renewing)); fault != nil && !errors.Is(fault, ErrCancelled) {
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
			l.Display.Warn("%s had the run %s at %s; waiting up to %v to see whether it still does", old.Holder, l.Name, old.Renewed.Format(time.RFC3339), old.lease())
			next, err := watch(ctx, l.store, old)
			switch {
			case err != nil:
				return err
			case next == nil || next.State != Running:
				continue
			case !next.Renewed.Equal(old.Renewed):
				return held(next)
			}
			if old, version, err = read(ctx, l.store, l.Name); err != nil {
				return err
			} else if old == nil || !old.Renewed.Equal(next.Renewed) {
				continue
			}
		}
		if err := l.take(ctx, version); !errors.Is(err, store.ErrConflict) {
			return err
		}
	}
}

// take writes the record last, and sees that write through an interrupt.
// Otherwise the record could say for ever that the run is running.
func (l *lease) take(ctx context.Context, old store.Version) (err error) {
	if l.uses, err = openUses(ctx, l.store, l.Name); err != nil {
		return err
	}
	writing, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(farewell, stop) })()
	now := time.Now().UTC()
	l.record = Record{
		Version: recordVersion, Name: l.Name, Command: l.Command, Voice: l.Voice, State: Running,
		Holder: newHolder(), Started: now, Renewed: now, LeaseSeconds: l.Lease.Seconds(),
	}
	l.version, err = l.record.write(writing, l.store, old)
	return err
}

func held(r *Record) error {
	return fmt.Errorf("%w: %s is at work on %s; wait for it, stop it with `tutti cancel %[3]s`, or give this one another --run", ErrHeld, r.Holder, r.Name)
}

// renewal is the time between two writes of a lease, and so also how soon a run sees that it is cancelled.
func renewal(lease time.Duration) time.Duration {
	return max(min(lease/6, 2*time.Second), time.Millisecond)
}

// watch returns a running record as soon as it has been renewed or ended, or else
// when its lease has lapsed. It times that itself, and so trusts no other clock.
func watch(ctx context.Context, s *store.Store, old *Record) (*Record, error) {
	ticker := time.NewTicker(renewal(old.lease()) / 4)
	defer ticker.Stop()
	for start := time.Now(); ; {
		select {
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-ticker.C:
		}
		lapsed := time.Since(start) > old.lease() || old.Holder.gone()
		if r, _, err := read(ctx, s, old.Name); err != nil || r == nil || lapsed || !r.Renewed.Equal(old.Renewed) {
			return r, err
		}
	}
}

// keep renews the lease until the work has ended, or must.
func (l *lease) keep(ctx context.Context, ended <-chan struct{}) error {
	ticker := time.NewTicker(renewal(l.Lease))
	defer ticker.Stop()
	for {
		select {
		case <-ended:
			return nil
		case <-ticker.C:
		}
		// While the store is away nobody else can take the lease either.
		if err := l.renew(ctx); errors.Is(err, ErrCancelled) || errors.Is(err, ErrHeld) {
			return err
		}
		_ = l.uses.saveIfDue(ctx, l.Journal) // what gc takes for want of it is made again
	}
}

func (l *lease) renew(ctx context.Context) (err error) {
	for {
		l.record.Renewed, l.record.Progress = time.Now().UTC(), l.Display.Snapshot()
		l.record.Jobs.Run, l.record.Jobs.Reused = l.Journal.JobsRun.Load(), l.Journal.JobsReused.Load()
		version, err := l.record.write(ctx, l.store, l.version)
		if err == nil {
			if l.version = version; l.record.Cancel {
				return ErrCancelled
			}
		}
		if !errors.Is(err, store.ErrConflict) {
			return err
		}
		stored, version, err := read(ctx, l.store, l.Name)
		if err != nil {
			return err
		} else if stored != nil && stored.Holder != l.record.Holder {
			return held(stored)
		}
		l.version, l.record.Cancel = version, stored != nil && stored.Cancel
	}
}
