package jobs

import (
	"time"

	"github.com/tutti-speech/tutti/internal/rpc"
)

const (
	replySubjects        = "tutti.outcomes."
	heartbeatsPerTimeout = 6
)

// envelope and report are part of the protocol: raise the envelopeVersion of package rpc when they change.

// envelope is one copy of a job on the queue.
type envelope struct {
	rpc.Job
	ReplyTo string        `json:"reply_to"` // the last token of a subject
	Ticket  uint64        `json:"ticket"`   // numbers a dispatcher's copies
	Timeout time.Duration `json:"timeout"`
	// Silences counts the workers that fell silent while they had the job.
	Silences int `json:"silences,omitempty"`
	// Avoid is the process that runs a straggling copy of the job.
	Avoid string `json:"avoid,omitempty"`
}

// state is the state of a copy on its worker.
type state int

const (
	ended     state = iota // with an outcome
	holding                // a heartbeat, before the job has begun
	running                // a heartbeat
	returned               // through no fault of the job
	retryable              // after a transient fault, which is in Error
)

// report is any message from a worker about a copy.
type report struct {
	Ticket uint64 `json:"ticket"`
	State  state  `json:"state,omitempty"`
	rpc.Outcome
}
