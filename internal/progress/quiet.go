package progress

// Quiet returns a display that shows no stages, and passes its warnings on to d.
func (d *Display) Quiet() *Display { return &Display{quiet: true, now: d.now, screen: forward{to: d}} }

// forward has no other methods in use, as a quiet display shows only warnings.
type forward struct {
	screen
	to *Display
}

func (f forward) message(text string, _ bool) { f.to.Warn("%s", text) }
func (forward) close()                        {}
