package formats

import (
	"bytes"
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync"
	"testing"

	"github.com/tutti-speech/tutti/internal/store"
)

// ampleObject is a size at which an object is no longer an empty one.
const ampleObject = 1 << 10

// catcher copies objects before the janitor deletes them. It is a worker's log:
// the worker logs a job once its objects are stored, and before it reports it.
type catcher struct {
	store *store.Store

	mu      sync.Mutex
	seen    map[store.Hash]bool
	objects map[header][][]byte
}

func newCatcher(s *store.Store) *catcher {
	return &catcher{store: s, seen: map[store.Hash]bool{}, objects: map[header][][]byte{}}
}

func (*catcher) Enabled(context.Context, slog.Level) bool { return true }
func (c *catcher) WithAttrs([]slog.Attr) slog.Handler     { return c }
func (c *catcher) WithGroup(string) slog.Handler          { return c }

// Handle passes over what the janitor takes meanwhile, which an earlier call has seen.
func (c *catcher) Handle(ctx context.Context, _ slog.Record) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	for entry, err := range c.store.List(ctx, store.Objects) {
		if hash, ok := entry.Hash(); err == nil && ok && !c.seen[hash] {
			if data, err := c.store.Get(ctx, hash); err == nil {
				c.seen[hash] = true
				c.keep(data)
			}
		}
	}
	return nil
}

func (c *catcher) keep(data []byte) {
	for _, part := range withNested(data) {
		if h, ok := headerOf(part); ok {
			c.objects[h] = append(c.objects[h], part)
		}
	}
}

func (c *catcher) add(data []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.keep(data)
}

// best returns the smallest ample object of a format, or else the largest.
func (c *catcher) best(t *testing.T, d declaration) []byte {
	t.Helper()
	c.mu.Lock()
	defer c.mu.Unlock()
	found := c.objects[d.header]
	if len(found) == 0 {
		t.Errorf("%s: nothing has made a %s; have makeModels run a job that does", d.place, d.magic)
		return nil
	}
	slices.SortFunc(found, func(a, b []byte) int { return cmp.Or(len(a)-len(b), bytes.Compare(a, b)) })
	for _, data := range found {
		if len(data) >= ampleObject {
			return data
		}
	}
	return found[len(found)-1]
}
