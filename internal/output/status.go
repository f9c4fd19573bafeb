package output

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/score"
	"github.com/tutti-speech/tutti/internal/store/registry"
	"github.com/tutti-speech/tutti/internal/store/runs"
)

// Status is what tutti status shows. What it was not asked about is nil.
type Status struct {
	Runs    []Run            `json:"runs,omitzero"`
	Workers []rpc.WorkerInfo `json:"workers,omitzero"`
	Queues  []rpc.Lane       `json:"queues,omitzero"`
}

// Run is a run's record, without the details of its lease.
type Run struct {
	Name    string    `json:"name"`
	Command string    `json:"command"`
	Voice   string    `json:"voice,omitempty"`
	State   string    `json:"state"`
	Error   string    `json:"error,omitempty"`
	Started time.Time `json:"started"`
	Renewed time.Time `json:"renewed"`
	Holder  struct {
		Host string `json:"host"`
		PID  int    `json:"pid"`
	} `json:"holder"`
	Progress progress.Snapshot `json:"progress"`
	Jobs     result.JobCounts  `json:"jobs"`
}

// NewRun returns what users see of a record.
func NewRun(r runs.Record) Run {
	run := Run{
		Name: r.Name, Command: r.Command, Voice: r.Voice, State: r.State, Error: r.Error,
		Started: r.Started, Renewed: r.Renewed, Progress: r.Progress,
	}
	run.Holder.Host, run.Holder.PID = r.Holder.Host, r.Holder.PID
	run.Jobs.Run, run.Jobs.Reused = int(r.Jobs.Run), int(r.Jobs.Reused)
	return run
}

func localTime(t time.Time) string { return t.Local().Format(time.DateTime) }

func seconds(s float64) string {
	return time.Duration(s * float64(time.Second)).Round(100 * time.Millisecond).String()
}

// Print writes the status for a terminal, with each run's stages if asked.
func (s Status) Print(w io.Writer, stages bool) error {
	t := newTable(w)
	if s.Runs != nil {
		t.row("run", "state", "started", "took", "stage", "jobs run", "reused", "coordinator")
	}
	for _, r := range s.Runs {
		p := r.Progress
		stage := fmt.Sprintf("%d/%d %s", p.Number, p.Stages, p.Stage)
		if r.State == runs.Running {
			stage += fmt.Sprintf(" (%.0f%% of the run)", 100*p.Done)
		}
		holder := runs.Holder{Host: r.Holder.Host, PID: r.Holder.PID}
		t.row(r.Name, r.State, localTime(r.Started), seconds(r.Renewed.Sub(r.Started).Seconds()), stage,
			fmt.Sprint(r.Jobs.Run), fmt.Sprint(r.Jobs.Reused), holder.String())
	}
	for _, r := range s.Runs {
		if first, _, _ := strings.Cut(r.Error, "\n"); first != "" {
			t.row(r.Name + ": " + first)
		}
		if !stages {
			continue
		}
		t.row()
		t.row("stage", "took", "result")
		for _, stage := range r.Progress.Ended {
			took := "reused"
			if !stage.Reused {
				took = seconds(stage.Seconds)
			}
			t.row(stage.Name, took, stage.Note)
		}
	}
	if s.Workers != nil {
		t.row()
		t.row("worker on", "busy", "slots", "jobs done", "since", "numerics", "protocol", "version")
	}
	for _, worker := range s.Workers {
		t.row(worker.Host, strconv.Itoa(worker.Busy), strconv.Itoa(worker.Slots), strconv.Itoa(worker.Done),
			localTime(worker.Started), worker.Class, worker.Protocol, worker.Version)
	}
	if s.Workers != nil && len(s.Workers) == 0 {
		t.row("No worker answers.")
	}
	for _, lane := range s.Queues {
		t.row(fmt.Sprintf("Queue for %s, protocol %s: %d jobs waiting, %d running.",
			lane.Class, lane.Protocol, lane.Waiting, lane.Running))
	}
	return t.Flush()
}

// PrintVoices writes the versions of voices for a terminal.
func PrintVoices(w io.Writer, all []*registry.Index) error {
	t := newTable(w)
	measures := score.Measures()[:4]
	heading := []string{"version", "published", "speakers", "utterances"}
	t.row(slices.Concat(heading, headings(measures), []string{"state"})...)
	for _, index := range all {
		for _, v := range index.Versions {
			state := "-"
			switch {
			case v.Number == index.Latest:
				state = "latest"
			case v.RolledBack:
				state = "rolled back"
			case v.Held != "":
				state = "held: " + v.Held
			}
			name := fmt.Sprint(index.Name, "@", v.Number)
			cells := []string{name, localTime(v.Published), strconv.Itoa(v.Speakers), strconv.Itoa(v.Utterances)}
			t.row(slices.Concat(cells, numbers(measures, v.Scores), []string{state})...)
		}
	}
	return t.Flush()
}
