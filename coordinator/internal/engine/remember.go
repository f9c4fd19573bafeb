package engine

import (
	"context"
	"encoding/json"

	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/store/runs"
)

// Memo declares a stage whose output of type T the store remembers. Its key is made of
// the name, the version, the versions of its jobs, the numerics class and the inputs.
type Memo[T any] struct {
	Name string
	// Version rises with any change to how the stage puts its jobs together, or to T's JSON.
	Version int
	// Jobs lists the kinds that it may call.
	Jobs rpc.Kinds
	// Keeps returns the objects that later stages need; by default there are none.
	// All else that its jobs made is deleted.
	Keeps func(T) []store.Hash
}

// Only is the Keeps of an output that is one object.
func Only(hash store.Hash) []store.Hash { return []store.Hash{hash} }

// remembered is the result in a stage's record.
type remembered[T any] struct {
	Output T   `json:"output"`
	Jobs   int `json:"jobs"`
}

// future is a stage that one run computes, and others of a sweep wait for.
type future[T any] struct {
	remembered[T]
	err    error
	leader *runState
	done   chan struct{}
}

// Remember returns the output for some inputs: from the store if it is there, else from compute.
// It must follow from the inputs' JSON form alone. A stage remembers at most once.
func (m Memo[T]) Remember(t *Task, inputs any, compute func() (T, error)) (T, error) {
	return m.once(t, inputs, func(key store.Hash) (output T, err error) {
		s := t.scope
		s.Journal.Use(key)
		record, err := t.readRecord(runs.StageRecords, key)
		if err != nil {
			return output, err
		}
		var stored remembered[T]
		if record != nil && json.Unmarshal(record.Result, &stored) == nil {
			s.count(Counts{Reused: stored.Jobs})
			return stored.Output, nil
		}
		if output, err = compute(); err != nil {
			return output, err
		}
		t.run.resumable = false
		return output, t.Local(func() error { return m.record(t, key, output) })
	})
}

// Share is Remember for one walk only. The store keeps the stage's jobs, and all that they made.
func (m Memo[T]) Share(t *Task, inputs any, compute func() (T, error)) (T, error) {
	return m.once(t, inputs, func(store.Hash) (T, error) { return compute() })
}

// once has the first run that asks for a key compute its value, and the others count
// its jobs as reused. All get the same value, and must not change it.
func (m Memo[T]) once(t *Task, inputs any, compute func(key store.Hash) (T, error)) (none T, _ error) {
	s := t.scope
	s.allowed = m.Jobs.Names()
	description, err := json.Marshal([]any{m.Name, m.Version, s.allowed, s.Class, inputs})
	if err != nil {
		return none, err
	}
	key := store.Sum(description)
	known, begun := s.begun.LoadOrStore(key, &future[T]{leader: t.run, done: make(chan struct{})})
	f := known.(*future[T])
	if !begun {
		defer close(f.done)
		f.Output, f.err = compute(key)
		f.Jobs = s.jobs.Run + s.jobs.Reused
		return f.Output, f.err
	}
	select {
	case <-f.done:
		if f.leader != t.run {
			s.count(Counts{Reused: f.Jobs})
		}
		return f.Output, f.err
	case <-t.ctx.Done():
		return none, context.Cause(t.ctx)
	}
}

// record stores a stage's output, which then stands for its jobs.
func (m Memo[T]) record(t *Task, key store.Hash, output T) error {
	s := t.scope
	result, err := json.Marshal(remembered[T]{output, s.jobs.Run + s.jobs.Reused})
	if err != nil {
		return err
	}
	record := rpc.Record{Result: result}
	if m.Keeps != nil {
		for _, hash := range m.Keeps(output) {
			if s.outputs[hash] {
				record.Outputs = append(record.Outputs, hash)
				delete(s.outputs, hash)
			}
		}
	}
	body, err := json.Marshal(record)
	if err == nil {
		err = s.Store.PutRecord(t.ctx, runs.StageRecords, key, body)
	}
	if err != nil {
		return err
	}
	for it, temporary := range s.pinned {
		s.pinned[it] = temporary || it.record || s.outputs[it.hash]
	}
	return nil
}

// Map declares a Memo that runs one job for each of some arguments, which are its inputs.
type Map[A, R any] struct {
	Name    string
	Version int
	Job     rpc.Kind[A, R]
	Keeps   func(R) []store.Hash // of each result; by default there are none
}

// Remember is that of a Memo.
func (m Map[A, R]) Remember(t *Task, work ...A) ([]R, error) {
	memo := Memo[[]R]{m.Name, m.Version, rpc.Kinds{m.Job}, func(results []R) (kept []store.Hash) {
		for i := 0; i < len(results) && m.Keeps != nil; i++ {
			kept = append(kept, m.Keeps(results[i])...)
		}
		return kept
	}}
	return memo.Remember(t, work, func() ([]R, error) { return CallEach(t, m.Job, work) })
}

// RememberOne is Remember for one job.
func (m Map[A, R]) RememberOne(t *Task, args A) (none R, _ error) {
	results, err := m.Remember(t, args)
	if err != nil {
		return none, err
	}
	return results[0], nil
}
