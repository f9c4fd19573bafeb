package rpc

import (
	"context"
	"errors"
	"time"
)

// Transport is a connection to the queue, for one protocol. It is safe for concurrent use.
type Transport interface {
	// Process is a random name for the connection.
	Process() string
	// Connected reports whether a server is in reach.
	Connected() bool
	// Context ends when the connection is closed.
	Context() context.Context
	// Dispatcher and Source open the two ends of the queue of a numerics class.
	Dispatcher(ctx context.Context, class string) (Dispatcher, error)
	Source(ctx context.Context, class string) (Source, error)
	// Workers lists the workers that answer, whatever their protocol and class.
	Workers(ctx context.Context) ([]WorkerInfo, error)
	// Lanes lists the lanes on the server, and creates none.
	Lanes(ctx context.Context) ([]Lane, error)
}

// The faults of a program that hands tutti a queue.
var (
	ErrNoQueue = errors.New("there is no queue; make one with jobs.Embed or jobs.Connect")
	ErrClosed  = errors.New("the queue has been closed")
)

// WhileOpen returns a context that also ends, with the cause ErrClosed, when the connection is closed.
func WhileOpen(ctx context.Context, t Transport) (_ context.Context, stop func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	forget := context.AfterFunc(t.Context(), func() { cancel(ErrClosed) })
	return ctx, func() { forget(); cancel(nil) }
}

// Dispatcher is a coordinator's end of the queue. Run its Watch beside it.
type Dispatcher interface {
	// Do queues a job, and waits for its first outcome. Callers that ask for the
	// same job at the same time share one run of it; first is true for one of them.
	Do(ctx context.Context, job Job) (outcome Outcome, first bool, err error)
	// Watch issues lost, silent and straggling jobs again until ctx ends, at least once in
	// each interval. It warns once about each stretch without workers or without a server.
	Watch(ctx context.Context, interval time.Duration, warn func(format string, args ...any))
	// Close withdraws the jobs that are queued, and stops listening for outcomes.
	Close() error
}

// Source is a worker's end of the queue.
type Source interface {
	// Next waits for one job; it never holds a second in a buffer. After an error
	// other than ctx's, call it again at once. Only the start of an outage is an error.
	Next(ctx context.Context) (Delivery, error)
	// Ready reports whether jobs can be had, as far as is known.
	Ready() bool
	// Announce makes a worker known until leave is called. It fills in the process, protocol and class.
	Announce(describe func() WorkerInfo) (leave func(), err error)
}

// Delivery is a job that one slot holds. It must end with Finish, Retry or
// Return; only the first of those has any effect.
type Delivery interface {
	Job() Job
	// Alone reports whether the job may be killing its workers, so that no other should run beside it.
	Alone() bool
	// Begin marks the start of the work.
	Begin()
	// Finish reports the job's outcome, and takes it off the queue.
	Finish(Outcome) error
	// Retry reports a transient fault. The job is tried again after a delay, unless this was its last attempt.
	Retry(fault error) error
	// Return hands the job to another worker at once, and costs it no attempt.
	Return() error
}

// WorkerInfo is what a worker says of itself.
type WorkerInfo struct {
	Process  string    `json:"process"`
	Host     string    `json:"host"`
	Version  string    `json:"version"`
	Protocol string    `json:"protocol"`
	Class    string    `json:"numerics"`
	Slots    int       `json:"slots"`
	Busy     int       `json:"busy"`
	Done     int       `json:"jobs_done"`
	Started  time.Time `json:"started"`
}

// Lane counts the queued jobs of one class and protocol. Coordinators hold
// back more, and queue them as these end.
type Lane struct {
	Class    string `json:"numerics"`
	Protocol string `json:"protocol"`
	Waiting  int    `json:"waiting"`
	Running  int    `json:"running"`
}
