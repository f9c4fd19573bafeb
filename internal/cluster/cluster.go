// Package cluster says how a process takes part in a cluster, with its store and
// queue open. The command and the public packages fill these in.
package cluster

import (
	"log/slog"
	"os"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/store/runs"
)

// Node is what both a coordinator and a worker have.
type Node struct {
	Store *store.Store
	Queue rpc.Transport
	Roots Roots
}

// Roots are the only places, besides the store, that jobs may read. Audio below
// them does not pass through the coordinator.
type Roots struct {
	Folder  *os.Root // nil by default
	Buckets []*store.Bucket
}

// Close closes the folder.
func (r Roots) Close() {
	if r.Folder != nil {
		r.Folder.Close()
	}
}

// Coordinator is where a run works. Nothing in it changes a model, but Class.
type Coordinator struct {
	Node
	Class   string // the numerics class of the workers
	Display *progress.Display
	// Verify downloads each object from S3 to check it before it is reused.
	Verify bool
	// Journal, unless nil, is told of the jobs and objects that the run uses.
	Journal *runs.Journal
}

// Worker sizes a worker.
type Worker struct {
	Node
	Slots      int // jobs at a time
	CacheBytes int // for the inputs that jobs share
	Log        *slog.Logger
	Version    string // of the program, for those who list workers
	// Metrics, unless nil, holds the worker's metrics while it runs.
	Metrics prometheus.Registerer
	// Ready, unless nil, is told when the worker starts or stops being able to take jobs.
	Ready func(bool)
	// Grace is how long running jobs may go on once the worker is told to stop. The default is none.
	Grace time.Duration
}
