package progress

import "time"

const statusInterval = 10 * time.Second

// Stage is one step of a run, counted in units of its own, such as jobs.
type Stage struct {
	display *Display
	name    string
	cost    float64

	// Guarded by display.mu.
	number, expected, advanced int
	began, lastStatus          time.Time
}

// Expect adds units to the stage's total.
func (s *Stage) Expect(units int) {
	s.display.mu.Lock()
	defer s.display.mu.Unlock()
	s.expected += units
}

// Advance records finished units.
func (s *Stage) Advance(units int) {
	if status, due := s.advance(units); due {
		s.display.printUnlessQuiet(func(to screen) { to.status(status) })
	}
}

func (s *Stage) advance(units int) (_ status, due bool) {
	d := s.display
	d.mu.Lock()
	defer d.mu.Unlock()
	s.advanced += units
	now := d.now()
	if now.Sub(s.lastStatus) < statusInterval || !d.tally.isOpen(s) {
		return status{}, false
	}
	s.lastStatus = now
	return d.tally.status(s, now), true
}

// Done ends the stage and shows its note. A reused stage came from the store,
// so it says nothing about speed. Only the first call counts.
func (s *Stage) Done(note string, reused bool) {
	d, how := s.display, computed
	if reused {
		how = fromStore
	}
	d.mu.Lock()
	r, ended := d.tally.end(s, how, Printable(note), d.now())
	d.mu.Unlock()
	if ended {
		d.printUnlessQuiet(func(to screen) { to.result(r) })
	}
}

func (s *Stage) fraction() float64 { return share(float64(s.advanced), float64(s.expected)) }
