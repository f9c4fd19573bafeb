// Package task is all that a running job can reach: objects in the store by their
// hashes, the worker's cache, and files below the corpus roots.
package task

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"

	"github.com/tutti-speech/tutti/internal/buffer"
	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/cputime"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
)

// Task is one run of a job. It implements rpc.Objects, and notes what the job reads and writes.
type Task struct {
	ctx   context.Context
	store *store.Store
	roots cluster.Roots
	cache *Cache

	Usage   rpc.Usage
	Outputs []store.Hash
	held    [][]byte // the objects behind what Read has returned
}

// New begins a task.
func New(ctx context.Context, node cluster.Node, cache *Cache) *Task {
	return &Task{ctx: ctx, store: node.Store, roots: node.Roots, cache: cache}
}

// StoreError marks a fault of the store, which another try may not meet. Any
// other fault of a pure job would only come again.
type StoreError struct{ error }

func (e StoreError) Unwrap() error { return e.error }

func fromStore(err error) error {
	if err != nil {
		return StoreError{err}
	}
	return nil
}

// Context implements rpc.Objects.
func (t *Task) Context() context.Context { return t.ctx }

// Put implements rpc.Objects.
func (t *Task) Put(data []byte) (store.Hash, error) {
	hash, err := t.store.Put(t.ctx, data)
	t.Outputs = append(t.Outputs, hash)
	t.Usage.Written += len(data)
	if err == nil {
		buffer.Release(data)
	}
	return hash, fromStore(err)
}

// Record stores a job's result, after the objects that it names.
func (t *Task) Record(id store.Hash, result []byte) (rpc.Record, error) {
	record := rpc.Record{Result: result, Outputs: t.Outputs}
	body, err := json.Marshal(record)
	if err == nil {
		err = fromStore(t.store.PutRecord(t.ctx, rpc.ResultRecords, id, body))
	}
	if err != nil {
		return rpc.Record{}, err
	}
	return record, nil
}

// Scope returns a function that recycles the memory of all that has been read since this call.
func (t *Task) Scope() (release func()) {
	keep := len(t.held)
	return func() {
		for _, data := range t.held[keep:] {
			buffer.Release(data)
		}
		t.held = slices.Delete(t.held, keep, len(t.held))
	}
}

// Read fetches and decodes an object that few other jobs will want. The value
// lives until it is released, at the latest when the job ends.
func Read[T any](t *Task, hash store.Hash, decode func([]byte) (T, error)) (value T, err error) {
	start := cputime.Thread()
	data, err := t.store.Get(t.ctx, hash)
	if err != nil {
		return value, StoreError{err}
	}
	if value, err = decode(data); err != nil {
		return value, fmt.Errorf("object %s: %w", hash, err)
	}
	t.held = append(t.held, data)
	t.note(hash, rpc.Read{Bytes: len(data), CPU: max(cputime.Thread()-start, 1)})
	return value, nil
}

func (t *Task) note(hash store.Hash, read rpc.Read) {
	read.Object = binary.BigEndian.Uint64(hash[:])
	t.Usage.Reads = append(t.Usage.Reads, read)
}

// ReadEach implements rpc.Objects.
func (t *Task) ReadEach(hashes []store.Hash, use func([]byte) error) error {
	release := t.Scope()
	for _, hash := range hashes {
		data, err := Read(t, hash, Bytes)
		if err != nil {
			return err
		}
		if err := use(data); err != nil {
			return fmt.Errorf("object %s: %w", hash, err)
		}
		release()
	}
	return nil
}

// Bytes is the decoder that leaves an object as it is.
func Bytes(data []byte) ([]byte, error) { return data, nil }

// Cached implements rpc.Objects.
func (t *Task) Cached(hash store.Hash, form reflect.Type, decode func([]byte) (any, error)) (any, error) {
	fetched := false
	value, size, err := t.cache.get(cacheKey{hash, form}, func() (any, int, error) {
		value, err := Read(t, hash, decode)
		if err != nil {
			return nil, 0, err
		}
		fetched = true
		t.held = t.held[:len(t.held)-1] // the cache keeps it
		last := &t.Usage.Reads[len(t.Usage.Reads)-1]
		last.Cacheable = true
		return value, last.Bytes, nil
	})
	if err == nil && !fetched {
		t.note(hash, rpc.Read{Bytes: size, Cacheable: true})
	}
	return value, err
}

// Derived keeps in the cache a value that is made of all that the task has read, and is growth times its size.
func Derived[T any](t *Task, key string, growth int, derive func() (T, error)) (T, error) {
	size := 0
	for _, read := range t.Usage.Reads {
		size += growth * read.Bytes
	}
	value, _, err := t.cache.get(cacheKey{store.Sum([]byte(key)), reflect.TypeFor[T]()}, func() (any, int, error) {
		value, err := derive()
		return value, size, err
	})
	typed, _ := value.(T) // it is nil after an error
	return typed, err
}
