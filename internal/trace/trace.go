// Package trace holds the job graph of a run, with times and bytes, and replays
// it for other numbers of workers.
package trace

import (
	"time"

	"github.com/tutti-speech/tutti/jobs"
)

// The kinds of node that are not jobs.
const (
	Join  = "join"        // no work: it only waits for others
	Local = "coordinator" // work that the coordinator did itself
)

// Version is that of the format of trace.json.
const Version = 1

// Trace is what one run did.
type Trace struct {
	Format  string        `json:"format"` // "tutti-trace"
	Version int           `json:"version"`
	Wall    time.Duration `json:"wall"`
	// ProcessCPU is all that the coordinator's process used, its own workers included.
	ProcessCPU time.Duration `json:"process_cpu"`
	Stages     []string      `json:"stages"`
	Nodes      []Node        `json:"nodes"`
}

// Node is one piece of work. It comes after the nodes that it waits for.
type Node struct {
	Kind   string `json:"kind"`
	Stage  int    `json:"stage"`
	After  []int  `json:"after,omitempty"`
	Remote bool   `json:"remote,omitempty"` // whether another process ran it
	jobs.Usage
}
