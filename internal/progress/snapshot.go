package progress

// maxEnded bounds the ended stages in a snapshot.
const maxEnded = 200

// Snapshot is how far a run has come, for those who cannot see its display.
type Snapshot struct {
	Stage       string  `json:"stage,omitempty"` // the newest that is running
	Number      int     `json:"stage_number"`
	Stages      int     `json:"stage_count"`
	Done        float64 `json:"done_ratio"` // of the whole run, from 0 to 1
	SecondsLeft float64 `json:"remaining_seconds,omitempty"`
	Ended       []Ended `json:"ended"`
}

// Ended is a stage that has ended.
type Ended struct {
	Name    string  `json:"name"`
	Seconds float64 `json:"wall_seconds"`
	Reused  bool    `json:"reused,omitempty"`
	Note    string  `json:"note,omitempty"`
}

// Snapshot returns the state of the run.
func (d *Display) Snapshot() Snapshot {
	d.mu.Lock()
	defer d.mu.Unlock()
	s := d.tally.status(d.tally.newest(), d.now())
	return Snapshot{s.name, s.number, s.stages, s.run, s.left.Seconds(), append([]Ended{}, d.tally.ended...)}
}

func (t *tally) remember(r result) {
	t.ended = t.ended[max(0, len(t.ended)+1-maxEnded):]
	t.ended = append(t.ended, Ended{r.name, r.took.Seconds(), r.outcome == fromStore, r.note})
}
