package worker

import (
	"context"
	"encoding/binary"
	"fmt"
	"reflect"
	"slices"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/buffer"
	"github.com/tutti-speech/tutti/internal/cputime"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
)

// task is all that a running job can reach: objects in the store, by hash. It
// notes what the job reads and writes.
type task struct {
	ctx    context.Context
	worker *worker
	sum    *hsmm.Statistics // scratch

	reads   []rpc.Read
	outputs []store.Hash
	written int
	held    [][]byte // the objects behind what read has returned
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

// put stores an object, and takes over its memory.
func (t *task) put(data []byte) (store.Hash, error) {
	hash, err := t.worker.store.Put(t.ctx, data)
	t.outputs, t.written = append(t.outputs, hash), t.written+len(data)
	if err == nil {
		buffer.Release(data)
	}
	return hash, fromStore(err)
}

// release ends the life of all but the first keep values that read has returned.
func (t *task) release(keep int) {
	for _, data := range t.held[keep:] {
		buffer.Release(data)
	}
	t.held = slices.Delete(t.held, keep, len(t.held))
}

// read fetches and decodes an object that few other jobs will want. The value
// lives until it is released, at the latest when the job ends.
func read[T any](t *task, hash store.Hash, decode func([]byte) (T, error)) (value T, err error) {
	start := cputime.Thread()
	data, err := t.worker.store.Get(t.ctx, hash)
	if err != nil {
		return value, storeError{err}
	}
	if value, err = decode(data); err != nil {
		return value, fmt.Errorf("object %s: %w", hash, err)
	}
	t.held = append(t.held, data)
	t.reads = append(t.reads, rpc.Read{Object: binary.BigEndian.Uint64(hash[:]), Bytes: len(data), CPU: max(cputime.Thread()-start, 1)})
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
		fetched, t.held = true, t.held[:len(t.held)-1] // the cache keeps it
		last := &t.reads[len(t.reads)-1]
		last.Cacheable = true
		return value, last.Bytes, nil
	})
	if err != nil {
		var none T
		return none, err
	}
	if !fetched {
		t.reads = append(t.reads, rpc.Read{Object: binary.BigEndian.Uint64(hash[:]), Bytes: size, Cacheable: true})
	}
	return value.(T), nil
}
