// Package trace holds the job graph of a run, with times and bytes, and replays
// it for other numbers of workers.
package trace

import (
	"encoding/json"
	"fmt"
	"os"
	"time"

	"github.com/tutti-speech/tutti/internal/kernel/numeric"
	"github.com/tutti-speech/tutti/internal/rpc"
)

// The kinds of node that are not jobs.
const (
	Join  = "join"        // no work: it only waits for others
	Local = "coordinator" // work that the coordinator did itself
)

// The format of trace.json.
const (
	format  = "tutti-trace"
	version = 1
)

// Trace is what one run did.
type Trace struct {
	Format  string        `json:"format"`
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
	rpc.Usage
}

// New returns an empty trace.
func New() Trace { return Trace{Format: format, Version: version} }

// Load reads a trace.json.
func Load(path string) (*Trace, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var t Trace
	if json.Unmarshal(data, &t) != nil || t.Format != format || t.Version != version {
		return nil, fmt.Errorf("%s is not a trace of version %d; name the trace.json that tutti train wrote", path, version)
	}
	for i, node := range t.Nodes {
		if node.Stage >= len(t.Stages) || !numeric.Within(node.After, 0, i-1) {
			return nil, fmt.Errorf("%s is damaged: node %d refers to what is not before it", path, i)
		}
	}
	return &t, nil
}
