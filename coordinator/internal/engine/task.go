package engine

import (
	"context"
	"os"
	"sync"
	"time"

	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/trace"
)

// Task is one goroutine's share of a stage. Each gives the goroutines that it starts their own.
type Task struct {
	ctx   context.Context
	run   *runState
	scope *scope
	after *[]int // the nodes of the trace that its next one waits for
}

// scope gathers what the jobs of a stage cost and make.
type scope struct {
	*engine
	progress  *progress.Stage
	resumable bool
	allowed   []string // inside a Memo, the kinds of job that it declares
	report    Account

	mu                sync.Mutex
	jobs              Counts
	ownCPU, remoteCPU time.Duration
	outputs           map[store.Hash]bool // of its jobs
	pinned            map[item]bool       // true of what is to be deleted when it ends
}

func newScope(e *engine) *scope {
	return &scope{engine: e, outputs: map[store.Hash]bool{}, pinned: map[item]bool{}}
}

func (t *Task) in(s *scope) *Task { return &Task{t.ctx, t.run, s, t.after} }

// Context ends when the task is no longer wanted.
func (t *Task) Context() context.Context { return t.ctx }

// CorpusRoot returns the folder that workers read too, or nil.
func (t *Task) CorpusRoot() *os.Root { return t.scope.Roots.Folder }

// Warn is that of the run.
func (t *Task) Warn(format string, args ...any) { t.run.Warn(format, args...) }

// Expect adds units of work to the stage's progress bar.
func (t *Task) Expect(units int) { t.scope.progress.Expect(units) }

// Advance marks units of work as done, unless they were cut short.
func (t *Task) Advance(units int) {
	if t.ctx.Err() == nil {
		t.scope.progress.Advance(units)
	}
}

// Report gives the stage's size, in a unit of the caller's, and a note for the display.
func (t *Task) Report(size int, note string) { t.scope.report.Size, t.scope.report.note = size, note }

// ReportMetrics adds figures to the stage's account.
func (t *Task) ReportMetrics(metrics map[string]*float64) { t.scope.report.Metrics = metrics }

// Scratch returns a task for part of a stage. Once discard is called, all that it stored is deleted.
func (t *Task) Scratch() (part *Task, discard func()) {
	whole, s := t.scope, newScope(t.scope.engine)
	s.progress, s.allowed = whole.progress, whole.allowed
	return t.in(s), func() {
		for it := range s.pinned {
			s.pinned[it] = true
		}
		s.janitor.release(s.pinned)
		whole.mu.Lock()
		defer whole.mu.Unlock()
		whole.jobs.add(s.jobs)
		whole.ownCPU += s.ownCPU
		whole.remoteCPU += s.remoteCPU
	}
}

// note adds a node to the trace, after the task's last.
func (t *Task) note(node trace.Node) {
	t.scope.mu.Lock()
	if node.Remote {
		t.scope.remoteCPU += node.CPU
	} else {
		t.scope.ownCPU += node.CPU
	}
	t.scope.mu.Unlock()

	t.run.mu.Lock()
	defer t.run.mu.Unlock()
	if node.Remote {
		t.run.remoteCPU += node.CPU
	}
	graph := &t.run.Trace
	node.After, node.Stage = *t.after, len(graph.Stages)-1
	*t.after = []int{len(graph.Nodes)}
	graph.Nodes = append(graph.Nodes, node)
}

// pin keeps other stages from deleting an item while this one runs. A temporary one is deleted when it ends.
func (s *scope) pin(it item, temporary bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	was, pinned := s.pinned[it]
	if !pinned {
		s.janitor.pin(it)
		s.Journal.Use(it.hash)
	}
	s.pinned[it] = was || temporary
}

// count notes jobs that ran or were reused, and the objects that they made.
func (s *scope) count(jobs Counts, outputs ...store.Hash) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.jobs.add(jobs)
	s.Journal.JobsRun.Add(int64(jobs.Run))
	s.Journal.JobsReused.Add(int64(jobs.Reused))
	for _, hash := range outputs {
		s.outputs[hash] = true
	}
}
