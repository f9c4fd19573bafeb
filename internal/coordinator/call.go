package coordinator

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tutti-speech/tutti/internal/buffer"
	"github.com/tutti-speech/tutti/internal/cputime"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/trace"
)

// call returns a job's result: from the store if it is there, else from a worker.
func call[A, R any](ctx context.Context, r *run, kind rpc.Kind[A, R], args A) (result R, err error) {
	job, err := kind.Job(r.Class, args)
	if err != nil {
		return result, err
	}
	var record rpc.Record
	found := false
	if stageOf(ctx).hold(item{job.ID(), true}); stageOf(ctx).resumable {
		if found, err = r.recall(ctx, rpc.ResultRecords, job.ID(), &record); err != nil {
			return result, err
		}
	}
	return conclude[R](ctx, r, job, record, found)
}

// callOnFiles is call for a job that reads some of the user's files as a bundle.
// The bundle is stored only if the job must run, and only until its stage ends.
func callOnFiles[A, R any](ctx context.Context, r *run, kind rpc.Kind[A, R], read func() [][]byte, args func(bundle store.Hash) A) (result R, err error) {
	var job rpc.Job
	var record rpc.Record
	found := false
	err = r.local(ctx, func(usage *rpc.Usage) (err error) {
		files := read()
		data := protocol.EncodeBundle(files)
		for _, file := range files {
			buffer.Release(file)
		}
		defer func() {
			if err == nil { // after a fault, a request may still be sending it
				buffer.Release(data)
			}
		}()
		bundle := store.Sum(data)
		if job, err = kind.Job(r.Class, args(bundle)); err != nil {
			return err
		}
		stageOf(ctx).hold(item{job.ID(), true})
		if found, err = r.recall(ctx, rpc.ResultRecords, job.ID(), &record); found || err != nil {
			return err
		}
		usage.Written = len(data)
		stageOf(ctx).hold(item{hash: bundle})
		stageOf(ctx).discardLater(bundle)
		return r.Store.PutAs(ctx, bundle, data)
	})
	if err != nil {
		return result, err
	}
	return conclude[R](ctx, r, job, record, found)
}

// conclude runs a job unless its record was found, and decodes its result.
func conclude[R any](ctx context.Context, r *run, job rpc.Job, record rpc.Record, found bool) (result R, err error) {
	ran := false
	taken := func(hash store.Hash) bool {
		stageOf(ctx).hold(item{hash: hash})
		return r.janitor.hasTaken(ctx, hash)
	}
	// What the job makes a second time is held from the start.
	for try := 0; !found && try < 2; try++ {
		if record, ran, err = r.dispatch(ctx, job); err != nil {
			return result, err
		}
		found = len(slices.DeleteFunc(slices.Clone(record.Outputs), taken)) == len(record.Outputs)
	}
	stageOf(ctx).count(record.Outputs, ran)
	err = json.Unmarshal(record.Result, &result)
	return result, err
}

// jobError is a job that has failed for good, with its worker's words.
type jobError struct {
	rpc.Job
	reason string
}

func (e *jobError) Error() string {
	return fmt.Sprintf("the %s job %.12s failed: %s", e.Kind, e.ID(), e.reason)
}

func (r *run) dispatch(ctx context.Context, job rpc.Job) (record rpc.Record, ran bool, err error) {
	outcome, ran, err := r.dispatcher.Do(ctx, job)
	switch {
	case err != nil:
		return record, false, err
	case !outcome.Lost.IsZero():
		return record, false, &store.LostError{Hash: outcome.Lost}
	case outcome.Error != "":
		return record, false, &jobError{job, outcome.Error}
	}
	if ran {
		r.note(ctx, trace.Node{Kind: job.Kind, Remote: outcome.Process != r.Queue.Process(), Usage: outcome.Usage})
	}
	if record = outcome.Record; record.Result == nil {
		if found, err := r.recall(ctx, rpc.ResultRecords, job.ID(), &record); err != nil || !found {
			return record, false, errors.Join(err, &store.LostError{Hash: job.ID()})
		}
	}
	return record, ran, nil
}

// recall reads a record, and reports whether it and all its objects are whole.
func (r *run) recall(ctx context.Context, kind string, id store.Hash, record *rpc.Record) (found bool, err error) {
	var body []byte
	err = r.requests.hold(ctx, func() (err error) {
		body, found, err = r.Store.GetRecord(ctx, kind, id)
		return err
	})
	if !found || err != nil || json.Unmarshal(body, record) != nil {
		return false, err
	}
	_, err = each(ctx, r, record.Outputs, func(ctx context.Context, _ int, hash store.Hash) (struct{}, error) {
		stageOf(ctx).hold(item{hash: hash})
		return struct{}{}, r.requests.hold(ctx, func() error { return r.Store.Check(ctx, hash, r.Verify) })
	})
	var lost *store.LostError
	if errors.As(err, &lost) {
		if lost.Damaged {
			r.Display.Warn("object %s is damaged; making it again", lost.Hash)
		}
		return false, nil
	}
	return err == nil, err
}

// local does some of the coordinator's own work, as a node of the job graph.
// f notes the bytes that it moves.
func (r *run) local(ctx context.Context, f func(usage *rpc.Usage) error) error {
	return r.processors.hold(ctx, func() (err error) {
		var usage rpc.Usage
		start := time.Now()
		usage.CPU = cputime.Measure(func() { err = f(&usage) })
		usage.Wall = time.Since(start)
		r.note(ctx, trace.Node{Kind: trace.Local, Usage: usage})
		return err
	})
}

// put stores an object that the coordinator makes itself.
func (r *run) put(ctx context.Context, encode func() []byte) (hash store.Hash, err error) {
	err = r.local(ctx, func(usage *rpc.Usage) error {
		data := encode()
		hash, usage.Written = store.Sum(data), len(data)
		stageOf(ctx).hold(item{hash: hash})
		return r.Store.PutAs(ctx, hash, data)
	})
	return hash, err
}

// get reads an object that the coordinator needs itself.
func get[T any](ctx context.Context, r *run, hash store.Hash, decode func([]byte) (T, error)) (value T, err error) {
	err = r.local(ctx, func(usage *rpc.Usage) error {
		data, err := r.Store.Get(ctx, hash)
		if err == nil {
			usage.Reads = []rpc.Read{{Object: binary.BigEndian.Uint64(hash[:]), Bytes: len(data)}}
			value, err = decode(data)
		}
		return err
	})
	return value, err
}

// putOutput stores an object as if a job had made it: it stays only if the stage's output names it.
func (r *run) putOutput(ctx context.Context, encode func() []byte) (store.Hash, error) {
	hash, err := r.put(ctx, encode)
	stageOf(ctx).addOutputs(hash)
	return hash, err
}

// fetch runs a job, and reads the object that it makes.
func fetch[A, T any](ctx context.Context, r *run, kind rpc.Kind[A, store.Hash], args A, decode func([]byte) (T, error)) (value T, err error) {
	hash, err := call(ctx, r, kind, args)
	if err != nil {
		return value, err
	}
	return get(ctx, r, hash, decode)
}
