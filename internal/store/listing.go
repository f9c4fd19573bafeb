package store

import (
	"context"
	"iter"
	"path"
	"strings"
	"time"
)

// leftoverAge is the age at which a partial file counts as left over.
const leftoverAge = time.Hour

// List yields the keys below a folder such as Objects or "voices/NAME", in no
// set order. A listing that is cut short ends with an error.
func (s *Store) List(ctx context.Context, folder string) iter.Seq2[Entry, error] {
	return s.backend.List(ctx, folder)
}

// Remove deletes keys of any sort. An absent one is no error.
func (s *Store) Remove(ctx context.Context, keys ...string) error {
	return s.backend.Remove(ctx, keys...)
}

// Leftovers yields the partial files that killed writers left over an hour ago,
// for Remove. S3 has none.
func (s *Store) Leftovers(ctx context.Context) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		f, ok := s.backend.(folder)
		if !ok {
			return
		}
		for entry, err := range f.walk(ctx, ".", isPartial) {
			if (err != nil || time.Since(entry.Modified) > leftoverAge) && !yield(entry, err) {
				return
			}
		}
	}
}

// Hash returns the hash in the key of an object or a record.
func (e Entry) Hash() (Hash, bool) {
	var hash Hash
	kind, _, _ := strings.Cut(e.Key, "/")
	if hash.UnmarshalText([]byte(path.Base(e.Key))) != nil || keyOf(kind, hash) != e.Key {
		return Hash{}, false
	}
	return hash, true
}
