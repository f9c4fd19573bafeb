// Package runs keeps a record of each run in the store. The record is also the
// run's lease, which keeps other coordinators off it, and tells the garbage
// collector what the run needs.
//
//	runs/NAME    a pointer to a Record
//	uses/NAME    a pointer to the hashes that the run has used
package runs

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"time"

	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/store"
)

const (
	recordFolder  = "runs"
	recordVersion = 1
)

// The states of a run. Only List gives Abandoned: its coordinator never recorded an end.
const (
	Running     = "running"
	Done        = "done"
	Failed      = "failed"
	Interrupted = "interrupted"
	Cancelled   = "cancelled"
	Abandoned   = "abandoned"
)

// Record is the last attempt at a run. It holds no flags or addresses, as those may hold secrets.
type Record struct {
	Version int    `json:"format"`
	Name    string `json:"name"`
	Command string `json:"command"`
	Voice   string `json:"voice,omitempty"` // that it publishes
	State   string `json:"state"`
	Error   string `json:"error,omitempty"`
	Cancel  bool   `json:"cancel,omitempty"` // has been asked for

	Holder       Holder    `json:"holder"`
	Started      time.Time `json:"started"`
	Renewed      time.Time `json:"renewed"` // or ended
	LeaseSeconds float64   `json:"lease_seconds"`

	Progress progress.Snapshot `json:"progress"`
	Jobs     struct {
		Run    int64 `json:"run"`
		Reused int64 `json:"reused"`
	} `json:"jobs"`
}

func (r *Record) lease() time.Duration { return time.Duration(r.LeaseSeconds * float64(time.Second)) }

// clockSkew is how far apart the clocks of two machines are taken to be, at most.
const clockSkew = time.Minute

// live reports whether the run's coordinator may still be at work.
func (r *Record) live(now time.Time) bool {
	return r.State == Running && !r.Holder.exited() && now.Sub(r.Renewed) < r.lease()+clockSkew
}

var validName = regexp.MustCompile(`^[a-z0-9][a-z0-9._-]{0,99}$`)

// CheckName refuses a name that could not be part of a key on every kind of store.
func CheckName(name string) error {
	if !validName.MatchString(name) {
		return fmt.Errorf("%.120q cannot be a name; use up to 100 lower-case ASCII letters, digits, "+
			"dots, hyphens and underscores, and start with a letter or digit", name)
	}
	return nil
}

// readPointer returns a nil body if the pointer is absent or damaged.
func readPointer(ctx context.Context, s *store.Store, key string) ([]byte, store.Version, error) {
	body, version, err := s.GetPointer(ctx, key)
	if errors.Is(err, store.ErrDamaged) {
		err = nil
	}
	return body, version, err
}

// read returns nil if the record is absent or damaged.
func read(ctx context.Context, s *store.Store, name string) (*Record, store.Version, error) {
	body, version, err := readPointer(ctx, s, path.Join(recordFolder, name))
	if body == nil {
		return nil, version, err
	}
	r, err := decodeRecord(name, body)
	return r, version, err
}

func decodeRecord(name string, body []byte) (*Record, error) {
	var r Record
	if json.Unmarshal(body, &r) != nil || r.Version != recordVersion || r.Name != name {
		return nil, fmt.Errorf("the record of the run %s is from a newer tutti; upgrade this one", name)
	}
	return &r, nil
}

func (r *Record) write(ctx context.Context, s *store.Store, old store.Version) (store.Version, error) {
	body, err := json.Marshal(r)
	if err != nil {
		return "", err
	}
	return s.SwapPointer(ctx, path.Join(recordFolder, r.Name), old, body)
}

// List returns the store's runs, the newest first.
func List(ctx context.Context, s *store.Store) ([]Record, error) {
	records := []Record{}
	for entry, err := range s.List(ctx, recordFolder) {
		if err != nil {
			return nil, err
		}
		name := path.Base(entry.Key)
		if CheckName(name) != nil {
			continue
		}
		r, _, err := read(ctx, s, name)
		if err != nil {
			return nil, err
		}
		if r == nil {
			continue
		}
		if r.State == Running && !r.live(time.Now()) {
			r.State = Abandoned
		}
		records = append(records, *r)
	}
	slices.SortFunc(records, func(a, b Record) int {
		return cmp.Or(b.Started.Compare(a.Started), cmp.Compare(a.Name, b.Name))
	})
	return records, nil
}
