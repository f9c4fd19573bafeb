package runs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/testkit"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newStore(t *testing.T) *store.Store {
	t.Parallel()
	s, err := store.Options{}.Open(t.Context(), t.TempDir())
	check(t, err)
	return s
}

func newRun(name string) Run {
	return Run{Name: name, Lease: 12 * time.Second, Display: progress.New(io.Discard, true), Journal: new(Journal)}
}

// begin holds a run until its context ends, and returns once it has the lease.
func begin(t *testing.T, s *store.Store, run Run) (ended <-chan error) {
	started, result, ctx := make(chan struct{}), make(chan error, 1), t.Context()
	var holding sync.WaitGroup
	holding.Go(func() {
		result <- Hold(ctx, s, run, func(ctx context.Context) error {
			close(started)
			<-ctx.Done()
			return ctx.Err()
		})
	})
	t.Cleanup(holding.Wait)
	select {
	case <-started:
	case err := <-result:
		t.Fatal(err)
	}
	return result
}

func nothing(context.Context) error { return nil }

func stateOf(t *testing.T, s *store.Store) string {
	t.Helper()
	records, err := List(t.Context(), s)
	check(t, err)
	return records[0].State
}

// plant writes a running record in another coordinator's name.
func plant(t *testing.T, s *store.Store, r Record) {
	t.Helper()
	r.Version, r.Name, r.State = recordVersion, "x", Running
	for {
		_, version, err := read(t.Context(), s, "x")
		check(t, err)
		if _, err = r.write(t.Context(), s, version); !errors.Is(err, store.ErrConflict) {
			check(t, err)
			return
		}
	}
}

func TestOneOfManyGetsTheLease(t *testing.T) {
	testkit.Slow(t)
	s := newStore(t)
	var working atomic.Int32
	var refused, all sync.WaitGroup
	refused.Add(7)
	for range 8 {
		all.Go(func() {
			err := Hold(t.Context(), s, newRun("x"), func(context.Context) error {
				if working.Add(1) == 1 {
					refused.Wait()
				} else {
					refused.Done()
				}
				return nil
			})
			if errors.Is(err, ErrHeld) {
				refused.Done()
			} else if err != nil {
				t.Error(err)
			}
		})
	}
	if all.Wait(); working.Load() != 1 || stateOf(t, s) != Done {
		t.Errorf("%d coordinators worked, and the run is %s", working.Load(), stateOf(t, s))
	}
	fault := errors.New("no luck")
	if err := Hold(t.Context(), s, newRun("x"), func(context.Context) error { return fault }); !errors.Is(err, fault) ||
		stateOf(t, s) != Failed {
		t.Errorf("the next attempt gives %v, and is %s", err, stateOf(t, s))
	}
}

func TestLeaseOfTheDeadIsTakenOver(t *testing.T) {
	s := newStore(t)
	ended := exec.Command(testkit.Program(t, "true"))
	check(t, ended.Run())
	records := []Record{
		{Holder: Holder{Host: "with a clock far ahead"}, Renewed: time.Now().Add(time.Hour), LeaseSeconds: 0.05},
		{Holder: Holder{Host: "long gone"}, Renewed: time.Now().Add(-3 * time.Hour), LeaseSeconds: 3600},
	}
	if processSpace() != "" {
		records = append(
			records,
			Record{Holder: Holder{PID: ended.Process.Pid, Space: processSpace()}, Renewed: time.Now(), LeaseSeconds: 3600},
		)
	}
	for _, r := range records {
		plant(t, s, r)
		check(t, Hold(t.Context(), s, newRun("x"), nothing))
		plant(t, s, r)
		if check(t, Cancel(t.Context(), s, "x")); stateOf(t, s) != Cancelled {
			t.Errorf("the run of %v is %s", r.Holder, stateOf(t, s))
		}
	}
}

func TestCoordinatorThatWasTakenForDeadStops(t *testing.T) {
	s, run := newStore(t), newRun("x")
	run.Lease = 60 * time.Millisecond
	ended := begin(t, s, run)
	plant(t, s, Record{Holder: Holder{Host: "heir"}, Renewed: time.Now(), LeaseSeconds: 3600})
	if err := <-ended; !errors.Is(err, ErrHeld) || stateOf(t, s) != Running {
		t.Errorf("it ends with %v, and leaves the run %s", err, stateOf(t, s))
	}
}

func TestCancel(t *testing.T) {
	testkit.Slow(t)
	s := newStore(t)
	ended := begin(t, s, newRun("x"))
	check(t, Cancel(t.Context(), s, "x"))
	if err := <-ended; !errors.Is(err, ErrCancelled) || stateOf(t, s) != Cancelled {
		t.Errorf("it ends with %v, and is %s", err, stateOf(t, s))
	}
	for _, name := range []string{"x", "y"} {
		if err := Cancel(t.Context(), s, name); !errors.Is(err, ErrNotRunning) {
			t.Errorf("cancelling %s gives %v", name, err)
		}
	}
	check(t, Hold(t.Context(), s, newRun("x"), nothing))
}

func TestCollectKeepsWhatIsNeeded(t *testing.T) {
	s, hashes := newStore(t), map[string]store.Hash{}
	put := func(text string) store.Hash {
		hash, err := s.Put(t.Context(), []byte(text))
		check(t, err)
		hashes[text] = hash
		return hash
	}
	attempt := func(name, voice, object string, fault error) {
		run := newRun(name)
		run.Voice = voice
		run.Journal.Use(put(object))
		if err := Hold(t.Context(), s, run, func(context.Context) error { return fault }); !errors.Is(err, fault) {
			t.Fatal(err)
		}
	}
	collect := func(c CollectOptions, want ...string) {
		t.Helper()
		_, err := c.Collect(t.Context(), s)
		check(t, err)
		var left []string
		for _, text := range []string{"old night", "last night", "failed night", "experiment", "stray"} {
			if s.Check(t.Context(), hashes[text], true) == nil {
				left = append(left, text)
			}
		}
		if fmt.Sprint(left) != fmt.Sprint(want) {
			t.Errorf("%+v leaves %q, want %q", c, left, want)
		}
	}
	attempt("news", "news", "old night", nil)
	attempt("news", "news", "last night", nil)
	attempt("news", "news", "failed night", errors.New("no luck"))
	attempt("try", "", "experiment", nil)
	put("stray")
	collect(CollectOptions{DryRun: true}, "old night", "last night", "failed night", "experiment", "stray")
	collect(CollectOptions{Keep: time.Hour}, "last night", "failed night", "experiment")
	collect(CollectOptions{}, "last night", "failed night")
	begin(t, s, newRun("live"))
	put("stray")
	collect(CollectOptions{}, "last night", "failed night", "stray")
}

func TestCollectSparesARunThatMayResume(t *testing.T) {
	s, run := newStore(t), newRun("x")
	hash, err := s.Put(t.Context(), []byte("half done"))
	check(t, err)
	run.Journal.Use(hash)
	ctx, interrupt := context.WithCancel(t.Context())
	_ = Hold(ctx, s, run, func(context.Context) error { interrupt(); return ctx.Err() }) // its state is checked below
	collected, err := CollectOptions{}.Collect(t.Context(), s)
	if check(t, err); collected.Deleted.Keys != 0 || stateOf(t, s) != Interrupted {
		t.Errorf("the run is %s, and loses %+v", stateOf(t, s), collected.Deleted)
	}
	plant(t, s, Record{Renewed: time.Now().Add(-2 * resumeTTL)})
	if collected, err = (CollectOptions{}).Collect(t.Context(), s); err != nil || collected.Deleted.Keys != 1 {
		t.Errorf("after two days it loses %+v, %v", collected.Deleted, err)
	}
}

// fuse is a context that is cancelled when it has been asked so many times whether it is.
type fuse struct {
	context.Context
	left   *atomic.Int32
	cancel func()
}

func (f fuse) Err() error {
	if f.left.Add(-1) < 0 {
		f.cancel()
	}
	return f.Context.Err()
}

func TestInterruptAtTheStartLeavesNoRunRunning(t *testing.T) {
	s := newStore(t)
	for checks, worked := int32(0), false; !worked; checks++ {
		ctx, cancel := context.WithCancel(t.Context())
		f, name := fuse{ctx, new(atomic.Int32), cancel}, fmt.Sprint("x", checks)
		f.left.Store(checks)
		err := Hold(f, s, newRun(name), func(context.Context) error {
			worked = ctx.Err() == nil
			return ctx.Err()
		})
		cancel()
		if r, _, readErr := read(t.Context(), s, name); readErr != nil || r != nil && r.State == Running {
			t.Fatalf("an interrupt after %d checks gives %v, and leaves %+v, %v", checks, err, r, readErr)
		}
	}
}
