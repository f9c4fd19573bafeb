package engine

import (
	"encoding/binary"
	"time"

	"github.com/tutti-speech/tutti/internal/cputime"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/trace"
)

// Local does some of the coordinator's own work, on one of its processors and as a node of the trace.
func (t *Task) Local(f func() error) error { return t.local(func(*rpc.Usage) error { return f() }) }

// local is Local for work that notes the bytes that it moves.
func (t *Task) local(f func(*rpc.Usage) error) error {
	return limit(t.ctx, t.scope.processors, func() (err error) {
		var usage rpc.Usage
		start := time.Now()
		usage.CPU = cputime.Measure(func() { err = f(&usage) })
		usage.Wall = time.Since(start)
		t.note(trace.Node{Kind: trace.Local, Usage: usage})
		return err
	})
}

// Put stores an object that the coordinator makes itself. It stays in the store.
func (t *Task) Put(encode func() []byte) (hash store.Hash, err error) {
	err = t.local(func(usage *rpc.Usage) error {
		data := encode()
		hash, usage.Written = store.Sum(data), len(data)
		t.scope.pin(item{hash: hash}, false)
		return t.scope.Store.PutAs(t.ctx, hash, data)
	})
	return hash, err
}

// PutOutput stores an object as if a job had made it: it stays only if the Memo keeps it.
func (t *Task) PutOutput(encode func() []byte) (store.Hash, error) {
	hash, err := t.Put(encode)
	t.scope.count(Counts{}, hash)
	return hash, err
}

// Get reads an object that the coordinator needs itself.
func Get[T any](t *Task, hash store.Hash, decode func([]byte) (T, error)) (value T, err error) {
	err = t.local(func(usage *rpc.Usage) error {
		data, err := t.scope.Store.Get(t.ctx, hash)
		if err == nil {
			usage.Reads = []rpc.Read{{Object: binary.BigEndian.Uint64(hash[:]), Bytes: len(data)}}
			value, err = decode(data)
		}
		return err
	})
	return value, err
}
