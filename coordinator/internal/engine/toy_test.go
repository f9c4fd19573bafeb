package engine

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/jobs"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// The toy jobs spell out a number, and join texts in brackets.
var (
	spell = rpc.Kind[int, store.Hash]{Name: "spell", Version: 1}
	join  = Merge{Name: "bracket", Version: 1}
)

// toy is a real queue and store, with one worker that runs the toy jobs.
type toy struct {
	*testing.T
	env cluster.Coordinator
	log strings.Builder
	ran atomic.Int64
	// before and after, unless nil, are called around each job.
	before func(rpc.Job) error
	after  func(job rpc.Job, output store.Hash)
}

func newToy(t *testing.T) *toy {
	queue, err := jobs.Embed()
	check(t, err)
	c := &toy{T: t, env: cluster.Coordinator{Class: "test"}}
	c.env.Queue = queue.Transport(rpc.Kinds{spell, join}.Protocol())
	c.env.Display = progress.New(&c.log, false)
	c.env.Store, err = store.Options{}.Open(t.Context(), t.TempDir())
	check(t, err)
	source, err := c.env.Queue.Source(t.Context(), c.env.Class)
	check(t, err)
	var working sync.WaitGroup
	working.Go(func() {
		for d, err := source.Next(t.Context()); err == nil; d, err = source.Next(t.Context()) {
			record, err := c.work(d.Job())
			outcome := rpc.Outcome{Record: record}
			if lost, ok := errors.AsType[*store.LostError](err); ok {
				outcome.Lost = lost.Hash
			} else if err != nil {
				outcome.Error = err.Error()
			}
			_ = d.Finish(outcome) // or it is issued again
		}
	})
	t.Cleanup(func() {
		working.Wait()
		queue.Close()
	})
	return c
}

func (c *toy) work(job rpc.Job) (record rpc.Record, err error) {
	if c.before != nil {
		if err := c.before(job); err != nil {
			return record, err
		}
	}
	ctx, objects, text := c.Context(), c.env.Store, string(job.Args)
	if job.Kind == join.Name {
		var parts []store.Hash
		if err := json.Unmarshal(job.Args, &parts); err != nil {
			return record, err
		}
		var texts []string
		for _, part := range parts {
			data, err := objects.Get(ctx, part)
			if err != nil {
				return record, err
			}
			texts = append(texts, string(data))
		}
		text = "(" + strings.Join(texts, " ") + ")"
	}
	hash, err := objects.Put(ctx, []byte(text))
	record = rpc.Record{Result: fmt.Appendf(nil, "%q", hash), Outputs: Only(hash)}
	body, _ := json.Marshal(record)
	err = errors.Join(err, objects.PutRecord(ctx, rpc.ResultRecords, job.ID(), body))
	c.ran.Add(1)
	if c.after != nil {
		c.after(job, hash)
	}
	return record, err
}

// keys counts what is in a folder of the store.
func (c *toy) keys(folder string) (count int) {
	for _, err := range c.env.Store.List(c.Context(), folder) {
		check(c.T, err)
		count++
	}
	return count
}

var countStage = Memo[store.Hash]{Name: "count", Version: 1, Jobs: rpc.Kinds{spell, join}, Keeps: Only}

// count is a stage that joins the numbers below n.
func count(r *Run, memo Memo[store.Hash], n int) (text string) {
	r.Stage(Step{Name: fmt.Sprint("count to ", n), Cost: 1}, func(t *Task) error {
		hash, err := memo.Remember(t, n, func() (store.Hash, error) {
			parts, err := Reduce(t, join, n, func(t *Task, i int) (store.Hash, error) { return Call(t, spell, i) })
			if err != nil {
				return store.Hash{}, err
			}
			return Call(t, join, parts)
		})
		if err == nil {
			text, err = Get(t, hash, func(data []byte) (string, error) { return string(data), nil })
		}
		return err
	})
	return text
}

func (c *toy) count(memo Memo[store.Hash], n int) (text string, r *Run, err error) {
	r, err = Execute(c.Context(), c.env, func(r *Run) error { return r.Follow(func() { text = count(r, memo, n) }) })
	return text, r, err
}

// wantCount checks the jobs that a count takes, by the engine's account and by the worker's.
func (c *toy) wantCount(memo Memo[store.Hash], n int, want Counts) {
	c.Helper()
	before := c.ran.Load()
	_, r, err := c.count(memo, n)
	check(c.T, err)
	if got, _ := r.Total(); got != want || c.ran.Load()-before != int64(want.Run) {
		c.Errorf("the jobs are %+v, and the worker ran %d; want %+v", got, c.ran.Load()-before, want)
	}
}
