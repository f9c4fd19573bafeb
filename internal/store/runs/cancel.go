package runs

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tutti-speech/tutti/internal/store"
)

// ErrNotRunning means that there was nothing to cancel.
var ErrNotRunning = errors.New("not running")

// Cancel asks a run's coordinator to stop, and returns once it has, or its lease has lapsed.
func Cancel(ctx context.Context, s *store.Store, name string) error {
	var asked, lapsed *Record
	for {
		r, version, err := read(ctx, s, name)
		switch {
		case err != nil:
			return err
		case asked != nil && (r == nil || r.State != Running || r.Holder != asked.Holder):
			return nil
		case r == nil:
			return fmt.Errorf("%s is %w: the store has no such run; `tutti status` lists them", name, ErrNotRunning)
		case r.State != Running:
			return fmt.Errorf("%s is %w: it is %s", name, ErrNotRunning, r.State)
		case !r.live(time.Now()) || lapsed != nil && lapsed.Renewed.Equal(r.Renewed):
			r.State = Cancelled
		case r.Cancel:
			if _, err := watch(ctx, s, r); err != nil {
				return err
			}
			asked, lapsed = r, r
			continue
		}
		r.Cancel = true
		_, err = r.write(ctx, s, version)
		if err == nil {
			asked = r
		} else if !errors.Is(err, store.ErrConflict) {
			return err
		}
	}
}
