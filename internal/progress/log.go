package progress

import (
	"fmt"
	"io"
)

// logLines is the screen for pipes, files and dumb terminals.
type logLines struct{ w io.Writer }

func (l logLines) result(r result) {
	line := fmt.Sprintf("[%s] %s: %s", position(r.number, r.stages), r.name, r.timeText())
	if r.note != "" {
		line += ", " + r.note
	}
	writeLine(l.w, line)
}

func (l logLines) status(s status) {
	line := fmt.Sprintf("[%s] %s: %s after %s", position(s.number, s.stages), s.name,
		percent(s.stage), formatEstimate(s.took))
	if s.left > 0 {
		line += fmt.Sprintf("; run %s, about %s left", percent(s.run), formatEstimate(s.left))
	}
	writeLine(l.w, line)
}

func (l logLines) message(text string, warning bool) {
	if warning {
		text = "warning: " + text
	}
	writeLine(l.w, text)
}

func (logLines) close() {}

// writeLine ignores errors, so that a broken log cannot stop a run.
func writeLine(w io.Writer, line string) { _, _ = io.WriteString(w, line+"\n") }
