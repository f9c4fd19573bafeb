package engine

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/tutti-speech/tutti/internal/cputime"
	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/trace"
)

// Step describes a stage before it runs. Kind and Phase only group stages in reports.
type Step struct {
	Name, Kind, Phase string
	Cost              float64 // relative to the others, for the estimate of the time left
}

// Counts counts the jobs that ran, and those whose results the store had.
type Counts struct{ Run, Reused int }

func (c *Counts) add(other Counts) {
	c.Run += other.Run
	c.Reused += other.Reused
}

// Account is what a stage cost, and what it reported.
type Account struct {
	Step
	Jobs      Counts
	CPU, Wall time.Duration
	Size      int
	Metrics   map[string]*float64
	note      string
}

// Run is one sequence of stages, through all the walks that it takes.
type Run struct {
	*runState
	rename func(Step) Step
}

type runState struct {
	Stages   []Account
	Warnings []string
	Trace    trace.Trace
	mu       sync.Mutex // guards Warnings, Trace and remoteCPU
	// remoteCPU is the time that other processes have spent in its jobs.
	remoteCPU time.Duration

	engine  *engine
	root    *Task
	display *progress.Display // of its stages
	variant *progress.Stage   // nil unless it is one of a sweep's or a fork's, which run at the same time

	err           error // the first of this walk
	counting      bool
	plannedStages int
	plannedCost   float64
	// resumable holds until a Memo has had to be computed. Only that stage can
	// have been interrupted, so later ones do not look for their jobs in the store.
	resumable bool
}

func newRun(display *progress.Display) *Run {
	state := &runState{Warnings: []string{}, Trace: trace.New(), display: display}
	return &Run{state, func(s Step) Step { return s }}
}

// begin starts a walk.
func (r *Run) begin(ctx context.Context, e *engine) *Run {
	r.engine, r.err = e, nil
	r.plannedStages, r.plannedCost = 0, 0
	r.root = &Task{ctx: ctx, run: r.runState, scope: newScope(e), after: new([]int)}
	return r
}

// Task returns a task for reading objects outside any stage.
func (r *Run) Task() *Task { return r.root }

// Renamed returns the same run, with every step passed through rename.
func (r *Run) Renamed(rename func(Step) Step) *Run { return &Run{r.runState, rename} }

// Follow calls stages twice: to count them for the display, and then to run them. It
// returns the first error of any.
//
// Stage does not call its body in the first pass, nor after an error. So a recipe needs no
// checks between its stages, but which stages it has must not depend on their results.
func (r *Run) Follow(stages func()) error {
	before := r.plannedStages
	r.counting = true
	stages()
	r.display.Plan(r.plannedStages, r.plannedCost)
	if r.variant != nil {
		r.variant.Expect(r.plannedStages - before)
	}
	r.counting, r.resumable = false, true
	stages()
	return r.err
}

// Stage runs a step inside Follow, and accounts for its time and its jobs.
func (r *Run) Stage(step Step, body func(*Task) error) {
	step = r.rename(step)
	if r.counting {
		r.plannedStages++
		r.plannedCost += step.Cost
	}
	if r.counting || r.err != nil {
		return
	}
	s := newScope(r.engine)
	s.progress = r.display.Begin(step.Name, step.Cost)
	// In a sweep, another variant may have done some jobs of any stage.
	s.resumable = r.resumable || r.variant != nil
	r.Trace.Stages = append(r.Trace.Stages, step.Name)

	start, startCPU := time.Now(), cputime.Process()
	err := body(r.root.in(s))
	r.engine.janitor.release(s.pinned)
	if r.variant == nil { // the process has done nothing else, so its queue and store count too
		s.ownCPU = cputime.Process() - startCPU
	} else {
		r.variant.Advance(1)
	}
	r.account(step, s, time.Since(start))

	if isLost(err) {
		s.progress.Done("waits for a repair", true)
	}
	if err != nil {
		r.err = fmt.Errorf("%s: %w", step.Name, err)
		return
	}
	s.progress.Done(s.report.note, s.jobs.Run == 0)
}

// account keeps the cost of the earlier walks of a stage that repair has repeated.
func (r *Run) account(step Step, s *scope, wall time.Duration) {
	i := slices.IndexFunc(r.Stages, func(a Account) bool { return a.Name == step.Name })
	if i < 0 {
		i = len(r.Stages)
		r.Stages = append(r.Stages, Account{Step: step})
	}
	a := &r.Stages[i]
	a.Size, a.Metrics = s.report.Size, s.report.Metrics
	a.CPU += s.ownCPU + s.remoteCPU
	a.Wall += wall
	a.Jobs.Run += s.jobs.Run
	a.Jobs.Reused = max(0, s.jobs.Run+s.jobs.Reused-a.Jobs.Run)
}

// Total adds up the jobs and the CPU time of all stages.
func (r *Run) Total() (jobs Counts, cpu time.Duration) {
	for _, stage := range r.Stages {
		jobs.add(stage.Jobs)
		cpu += stage.CPU
	}
	return jobs, cpu
}

// Warn shows a warning once, and keeps it in Warnings.
func (r *runState) Warn(format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	r.mu.Lock()
	defer r.mu.Unlock()
	if !slices.Contains(r.Warnings, text) {
		r.Warnings = append(r.Warnings, text)
		r.engine.warnOnce(text)
	}
}
