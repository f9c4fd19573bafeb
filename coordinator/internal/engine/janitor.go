package engine

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
)

// cleanupGrace is how long deleting may go on after an interrupt.
const cleanupGrace = 3 * time.Second

// item is an object in the store, or the record of a job.
type item struct {
	hash   store.Hash
	record bool
}

// janitor deletes partial results, beside the work that follows. Stages that run
// at the same time may share jobs, so an item goes only when the last has
// unpinned it.
type janitor struct {
	ctx     context.Context
	store   *store.Store
	failed  func() // what could not be deleted only takes room
	working sync.WaitGroup

	mu      sync.Mutex
	claims  map[item]*claim
	deleted map[store.Hash]bool // objects; nil unless stages overlap
}

type claim struct {
	pins     int
	unwanted bool
	gone     chan struct{} // while it is being deleted
}

func newJanitor(ctx context.Context, objects *store.Store, failed func()) *janitor {
	outliving, stop := context.WithCancel(context.WithoutCancel(ctx))
	context.AfterFunc(ctx, func() { time.AfterFunc(cleanupGrace, stop) })
	return &janitor{ctx: outliving, store: objects, failed: failed, claims: map[item]*claim{}}
}

// allowOverlap prepares for stages that run at the same time.
func (j *janitor) allowOverlap() {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.deleted == nil {
		j.deleted = map[store.Hash]bool{}
	}
}

// pin keeps an item from being deleted, or waits until it has been.
func (j *janitor) pin(it item) {
	j.mu.Lock()
	defer j.mu.Unlock()
	for c := j.claims[it]; c != nil && c.gone != nil; c = j.claims[it] {
		j.mu.Unlock()
		<-c.gone
		j.mu.Lock()
	}
	if j.claims[it] == nil {
		j.claims[it] = &claim{}
	}
	j.claims[it].pins++
}

// release unpins items. Those marked true are no longer wanted.
func (j *janitor) release(pinned map[item]bool) {
	j.mu.Lock()
	defer j.mu.Unlock()
	var garbage []item
	gone := make(chan struct{})
	for it, unwanted := range pinned {
		c := j.claims[it]
		c.pins--
		c.unwanted = c.unwanted || unwanted
		if c.pins == 0 && c.unwanted {
			c.gone = gone
			garbage = append(garbage, it)
		} else if c.pins == 0 {
			delete(j.claims, it)
		}
	}
	j.working.Go(func() {
		var parts sync.WaitGroup
		for part := range slices.Chunk(garbage, 1000) {
			parts.Go(func() { j.remove(part) })
		}
		parts.Wait()
		j.mu.Lock()
		defer j.mu.Unlock()
		for _, it := range garbage {
			delete(j.claims, it)
			if j.deleted != nil && !it.record {
				j.deleted[it.hash] = true
			}
		}
		close(gone)
	})
}

func (j *janitor) remove(items []item) {
	var objects, records []store.Hash
	for _, it := range items {
		if it.record {
			records = append(records, it.hash)
		} else {
			objects = append(objects, it.hash)
		}
	}
	err := errors.Join(j.store.Delete(j.ctx, objects...), j.store.DeleteRecord(j.ctx, rpc.ResultRecords, records...))
	if err != nil && j.ctx.Err() == nil {
		j.failed()
	}
}

// hasDeleted reports whether a pinned object is missing because another stage had
// made the same one, and deleted it before this one knew of it.
func (j *janitor) hasDeleted(ctx context.Context, hash store.Hash) bool {
	j.mu.Lock()
	deleted := j.deleted[hash]
	j.mu.Unlock()
	return deleted && j.store.Check(ctx, hash, false) != nil
}

func (j *janitor) wait() { j.working.Wait() }
