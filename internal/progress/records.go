package progress

import (
	"log/slog"
	"time"
)

// NewRecords returns a display that logs structured records.
func NewRecords(log *slog.Logger, quiet bool) *Display {
	return &Display{quiet: quiet, now: time.Now, screen: records{log}}
}

type records struct{ log *slog.Logger }

func (l records) result(r result) {
	message := "stage done"
	if r.outcome == stopped {
		message = "stage stopped"
	}
	l.log.Info(message, "stage", r.name, "stage_number", r.number, "stage_count", r.stages,
		"wall_seconds", r.took.Seconds(), "reused", r.outcome == fromStore, "note", r.note)
}

func (l records) status(s status) {
	l.log.Info("stage running", "stage", s.name, "stage_number", s.number, "stage_count", s.stages,
		"wall_seconds", s.took.Seconds(), "stage_done_ratio", s.stage,
		"done_ratio", s.run, "remaining_seconds", s.left.Seconds())
}

func (l records) message(text string, warning bool) {
	if warning {
		l.log.Warn(text)
	} else {
		l.log.Info(text)
	}
}

func (records) close() {}
