// Package progress shows a run on standard error: bars on a terminal, and
// plain log lines anywhere else.
package progress

import (
	"fmt"
	"io"
	"sync"
	"time"
)

// Display shows one run. Its methods, and those of its stages, are safe for
// concurrent use, and print nothing after Close.
type Display struct {
	quiet bool
	now   func() time.Time

	// The bars read the tally while a line waits to be printed above them, so
	// printing needs a lock of its own. It is always taken first.
	printing sync.Mutex
	screen   screen // nil once closed

	mu    sync.Mutex
	tally tally
}

// A screen is an output format.
type screen interface {
	result(result)
	status(status) // of a long stage, at most once every statusInterval
	message(text string, warning bool)
	close()
}

// New returns a display that writes to w. A quiet one shows only warnings.
func New(w io.Writer, quiet bool) *Display {
	d := newLog(w, quiet, time.Now)
	if columns := terminalColumns(w); !quiet && columns != nil {
		d.screen = newTerminal(w, columns, d.status)
	}
	return d
}

func newLog(w io.Writer, quiet bool, now func() time.Time) *Display {
	return &Display{quiet: quiet, now: now, screen: logLines{w}}
}

// Plan announces the whole run: its number of stages and the sum of their
// costs, in any unit proportional to time. A later call revises the plan.
func (d *Display) Plan(stages int, cost float64) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.tally.plannedStages, d.tally.plannedCost = stages, usableCost(cost)
}

// Begin starts a stage. Stages may overlap; the bar follows the newest.
func (d *Display) Begin(name string, cost float64) *Stage {
	s := &Stage{display: d, name: Printable(name), cost: usableCost(cost)}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.tally.begin(s, d.now())
	return s
}

// Warn shows a warning, even on a quiet display.
func (d *Display) Warn(format string, args ...any) {
	text := Printable(fmt.Sprintf(format, args...))
	d.print(func(s screen) { s.message(text, true) })
}

// Info shows a remark.
func (d *Display) Info(format string, args ...any) {
	text := Printable(fmt.Sprintf(format, args...))
	d.printUnlessQuiet(func(s screen) { s.message(text, false) })
}

// Close lists unfinished stages as stopped, removes the bars and returns once
// everything is written. It may be called more than once.
func (d *Display) Close() {
	d.print(func(s screen) {
		d.mu.Lock()
		results := d.tally.stopAll(d.now())
		d.mu.Unlock()
		if !d.quiet {
			for _, r := range results {
				s.result(r)
			}
		}
		s.close()
		d.screen = nil
	})
}

func (d *Display) status() status {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.tally.status(d.tally.newest(), d.now())
}

func (d *Display) print(show func(screen)) {
	d.printing.Lock()
	defer d.printing.Unlock()
	if d.screen != nil {
		show(d.screen)
	}
}

func (d *Display) printUnlessQuiet(show func(screen)) {
	if !d.quiet {
		d.print(show)
	}
}
