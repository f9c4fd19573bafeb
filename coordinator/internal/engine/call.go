package engine

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/tutti-speech/tutti/internal/buffer"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/trace"
)

// Call returns a job's result: from the store if it is there, else from a worker.
func Call[A, R any](t *Task, kind rpc.Kind[A, R], args A) (result R, err error) {
	job, record, err := lookUp(t, kind, args, t.scope.resumable)
	if err != nil {
		return result, err
	}
	return finish[R](t, job, record)
}

// CallWithInput is Call for a job that reads an object of the coordinator's making. That is
// stored only if the job must run, and only until the stage ends. Its memory is recycled.
func CallWithInput[A, R any](
	t *Task, kind rpc.Kind[A, R], encode func() []byte, args func(input store.Hash) A,
) (result R, err error) {
	var job rpc.Job
	var record *rpc.Record
	err = t.local(func(usage *rpc.Usage) (err error) {
		data := encode()
		input := store.Sum(data)
		job, record, err = lookUp(t, kind, args(input), true)
		if err == nil && record == nil {
			usage.Written = len(data)
			t.scope.pin(item{hash: input}, true)
			err = t.scope.Store.PutAs(t.ctx, input, data)
		}
		if err == nil { // after a fault, a request may still be sending it
			buffer.Release(data)
		}
		return err
	})
	if err != nil {
		return result, err
	}
	return finish[R](t, job, record)
}

// Fetch runs a job, and reads the object that it makes.
func Fetch[A, T any](t *Task, kind rpc.Kind[A, store.Hash], args A, decode func([]byte) (T, error)) (T, error) {
	hash, err := Call(t, kind, args)
	if err != nil {
		return *new(T), err
	}
	return Get(t, hash, decode)
}

// lookUp makes a job and, if it may have run before, returns its record or nil.
func lookUp[A, R any](t *Task, kind rpc.Kind[A, R], args A, mayExist bool) (job rpc.Job, _ *rpc.Record, err error) {
	if allowed := t.scope.allowed; allowed != nil && !slices.Contains(allowed, kind.String()) {
		return job, nil, fmt.Errorf("a fault in tutti, please report it: the stage does not declare %s jobs", kind)
	}
	if job, err = kind.Job(t.scope.Class, args); err != nil {
		return job, nil, err
	}
	t.scope.pin(item{job.ID(), true}, false)
	if !mayExist {
		return job, nil, nil
	}
	record, err := t.readRecord(rpc.ResultRecords, job.ID())
	return job, record, err
}

// finish runs a job unless it has a record, and decodes its result.
func finish[R any](t *Task, job rpc.Job, record *rpc.Record) (result R, err error) {
	ran := false
	if record == nil {
		record, ran, err = t.dispatch(job)
		// Retry once if clean-up deleted an output; this time the outputs are pinned first.
		if err == nil && !t.pinOutputs(record) {
			record, ran, err = t.dispatch(job)
			t.pinOutputs(cmp.Or(record, new(rpc.Record)))
		}
	}
	if err != nil {
		return result, err
	}
	if ran {
		t.scope.count(Counts{Run: 1}, record.Outputs...)
	} else {
		t.scope.count(Counts{Reused: 1}, record.Outputs...)
	}
	err = json.Unmarshal(record.Result, &result)
	return result, err
}

// pinOutputs reports whether it came in time for all of them.
func (t *Task) pinOutputs(record *rpc.Record) bool {
	whole := true
	for _, hash := range record.Outputs {
		t.scope.pin(item{hash: hash}, false)
		whole = whole && !t.scope.janitor.hasDeleted(t.ctx, hash)
	}
	return whole
}

// JobError is a job that has failed for good, with its worker's words.
type JobError struct {
	rpc.Job
	reason string
}

func (e *JobError) Error() string {
	return fmt.Sprintf("the %s job %.12s failed: %s", e.Kind, e.ID(), e.reason)
}

func (t *Task) dispatch(job rpc.Job) (record *rpc.Record, ran bool, err error) {
	outcome, ran, err := t.scope.dispatcher.Do(t.ctx, job)
	switch {
	case err != nil:
		return nil, false, err
	case !outcome.Lost.IsZero():
		return nil, false, &store.LostError{Hash: outcome.Lost}
	case outcome.Error != "":
		return nil, false, &JobError{job, outcome.Error}
	}
	if ran {
		t.note(trace.Node{Kind: job.Kind, Remote: outcome.Process != t.scope.Queue.Process(), Usage: outcome.Usage})
	}
	if outcome.Result != nil {
		return &outcome.Record, ran, nil
	}
	// It was too large for a message.
	record, err = t.readRecord(rpc.ResultRecords, job.ID())
	if record == nil {
		return nil, false, errors.Join(err, &store.LostError{Hash: job.ID()})
	}
	return record, ran, nil
}

// readRecord returns nil unless the record and all its objects are whole.
func (t *Task) readRecord(kind string, id store.Hash) (*rpc.Record, error) {
	s := t.scope
	var body []byte
	err := limit(t.ctx, s.requests, func() (err error) {
		body, _, err = s.Store.GetRecord(t.ctx, kind, id)
		return err
	})
	var record rpc.Record
	if err != nil || json.Unmarshal(body, &record) != nil {
		return nil, err
	}
	_, err = Each(t, record.Outputs, func(t *Task, _ int, hash store.Hash) (any, error) {
		s.pin(item{hash: hash}, false)
		return nil, limit(t.ctx, s.requests, func() error { return s.Store.Check(t.ctx, hash, s.Verify) })
	})
	if lost, ok := errors.AsType[*store.LostError](err); ok {
		if lost.Damaged {
			s.Display.Warn("object %s is damaged; making it again", lost.Hash)
		}
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return &record, nil
}
