// Package jobs defines the work that a coordinator hands to workers, and the
// JetStream queue that carries it.
//
// A job is a pure function of objects in the store. Its id is the hash of its
// kind, that kind's version, a numerics class and its arguments, and its result
// is recorded in the store under that id. Running one twice is harmless, and
// the queue holds nothing that cannot be issued again.
//
// The coordinator's Dispatcher decides all that happens to a job. The queue
// hands each message to one worker, once, and another try is another message.
//
//	held ──room──▶ queued ──pull──▶ running ──▶ done: recorded and reported
//	 ▲               │                │ ├─────▶ input lost: for the coordinator to repair
//	 ├─ queue lost ──┘                │ └─────▶ failed: the run stops
//	 ├─ handed back, or straggling ───┤           ▲
//	 └─ store error, or silence ──────┴─ 5 times ─┘
//
// A straggler goes on beside its second copy. After two silences a job has a
// worker to itself, so that a job that kills workers is the only one to fail.
package jobs

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/tutti-speech/tutti/internal/store"
)

// Kind is a type of job, with arguments A and result R.
type Kind[A, R any] struct {
	Name string
	// Version rises with any change to the bytes that a job of this kind makes.
	Version int
}

var defined = []string{fmt.Sprint("envelope@", envelopeVersion)}

func define[A, R any](name string, version int) Kind[A, R] {
	defined = append(defined, fmt.Sprint(name, "@", version))
	return Kind[A, R]{name, version}
}

// Protocol names this build's messages, kinds and versions. Workers take only the
// jobs of coordinators with the same protocol.
var Protocol = sync.OnceValue(func() string {
	return store.Sum([]byte(strings.Join(slices.Sorted(slices.Values(defined)), " "))).String()[:8]
})

// Job is a Kind with its arguments, for workers of one numerics class.
type Job struct {
	Kind    string          `json:"kind"`
	Version int             `json:"version"`
	Class   string          `json:"class"`
	Args    json.RawMessage `json:"args"`
}

// Job returns the job of this kind with the given arguments.
func (k Kind[A, R]) Job(class string, args A) (Job, error) {
	encoded, err := json.Marshal(args)
	return Job{k.Name, k.Version, class, encoded}, err
}

// ID returns the name under which the job's result is recorded.
func (j Job) ID() store.Hash {
	return store.Sum(fmt.Appendf(nil, "%q %d %q %s", j.Kind, j.Version, j.Class, j.Args))
}
