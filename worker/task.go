package worker

import (
	"context"
	"encoding/binary"
	"fmt"
	"reflect"

	"github.com/tutti-speech/tutti/internal/cputime"
	"github.com/tutti-speech/tutti/jobs"
	"github.com/tutti-speech/tutti/pkg/store"
)

// task is all that a running job can reach: objects in the store, by hash. It
// notes what the job reads and writes.
type task struct {
	ctx    context.Context
	worker *worker

	reads   []jobs.Read
	outputs []store.Hash
	written int
}

// storeError marks a fault of the store, which another try may not meet. Any
// other fault of a pure job would only come again.
type storeError struct{ error }

func (e storeError) Unwrap() error { return e.error }

func fromStore(err error) error {
	if err != nil {
		return storeError{err}
	}
	return nil
}

func (t *task) put(data []byte) (store.Hash, error) {
	hash, err := t.worker.store.Put(t.ctx, data)
	t.outputs, t.written = append(t.outputs, hash), t.written+len(data)
	return hash, fromStore(err)
}

// read fetches and decodes an object that few other jobs will want.
func read[T any](t *task, hash store.Hash, decode func([]byte) (T, error)) (value T, err error) {
	start := cputime.Thread()
	data, err := t.worker.store.Get(t.ctx, hash)
	if err != nil {
		return value, storeError{err}
	}
	if value, err = decode(data); err != nil {
		return value, fmt.Errorf("object %s: %w", hash, err)
	}
	t.reads = append(t.reads, jobs.Read{Object: binary.BigEndian.Uint64(hash[:]), Bytes: len(data), CPU: max(cputime.Thread()-start, 1)})
	return value, nil
}

// share is read through the worker's cache. The value must not be changed.
func share[T any](t *task, hash store.Hash, decode func([]byte) (T, error)) (T, error) {
	fetched := false
	value, size, err := t.worker.cache.get(cacheKey{hash, reflect.TypeFor[T]()}, func() (any, int, error) {
		value, err := read(t, hash, decode)
		if err != nil {
			return nil, 0, err
		}
		fetched = true
		last := &t.reads[len(t.reads)-1]
		last.Cacheable = true
		return value, last.Bytes, nil
	})
	if err != nil {
		var none T
		return none, err
	}
	if !fetched {
		t.reads = append(t.reads, jobs.Read{Object: binary.BigEndian.Uint64(hash[:]), Bytes: size, Cacheable: true})
	}
	return value.(T), nil
}
