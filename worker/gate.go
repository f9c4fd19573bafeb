package worker

import (
	"context"
	"runtime"
	"sync"
	"time"
)

// gate keeps slots from starting jobs while memory is short, or while a job
// must run alone. One job can always run.
type gate struct {
	memoryShort func() bool // whether memory is short

	mu        sync.Mutex
	running   int
	alone     bool          // a job runs alone, or waits to
	left      chan struct{} // closed when a job next ends; nil if nobody waits
	collected time.Time
}

func (g *gate) open() bool { return !g.alone && (g.running == 0 || !g.memoryShort()) }

// until waits for a condition, with mu held but for the wait itself.
func (g *gate) until(ctx context.Context, condition func() bool) bool {
	for ctx.Err() == nil && !condition() {
		if g.left == nil {
			g.left = make(chan struct{})
		}
		left := g.left
		g.mu.Unlock()
		select {
		case <-left:
		case <-ctx.Done():
		}
		g.mu.Lock()
	}
	return ctx.Err() == nil
}

// wait returns when it is worth asking for a job, or false when ctx ends.
func (g *gate) wait(ctx context.Context) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.until(ctx, g.open)
}

// enter reports whether a job may run, for the gate may have shut since it was
// asked for. One that must run alone waits for the others to end.
func (g *gate) enter(ctx context.Context, alone bool) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.alone || !alone && !g.open() {
		return false
	}
	g.alone = alone
	if alone && !g.until(ctx, func() bool { return g.running == 0 }) {
		return false
	}
	g.running++
	return true
}

func (g *gate) leave(alone bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.running--
	g.alone = g.alone && !alone
	// Only a collection shows what the job has set free.
	if g.left != nil && time.Since(g.collected) > time.Second && g.memoryShort() {
		runtime.GC()
		g.collected = time.Now()
	}
	if g.left != nil {
		close(g.left)
		g.left = nil
	}
}

func (g *gate) busy() int {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.running
}
