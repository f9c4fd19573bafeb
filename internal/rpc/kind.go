// Package rpc defines typed jobs, and the interfaces through which they travel.
// It knows neither NATS nor speech: package jobs implements the interfaces, and
// package protocol lists the kinds.
package rpc

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/digest"
)

// envelopeVersion rises with any change to Outcome, or to the messages of package jobs.
const envelopeVersion = 2

// Kind is a type of job, with arguments A and result R.
type Kind[A, R any] struct {
	Name string
	// Version rises with any change to the bytes that a job of this kind makes.
	Version int
}

func (k Kind[A, R]) String() string { return fmt.Sprint(k.Name, "@", k.Version) }

// Kinds lists kinds of any types.
type Kinds []fmt.Stringer

// Names returns each kind's name and version, sorted.
func (kinds Kinds) Names() []string {
	names := make([]string, len(kinds))
	for i, kind := range kinds {
		names[i] = kind.String()
	}
	slices.Sort(names)
	return names
}

// Protocol identifies a set of kinds. A worker takes only the jobs of coordinators with its own.
type Protocol struct{ id string }

// ID returns its short hash.
func (p Protocol) ID() string { return p.id }

// Protocol returns the protocol of a build that has these kinds.
func (kinds Kinds) Protocol() Protocol {
	names := append(slices.Clip(kinds), Kind[any, any]{"envelope", envelopeVersion}).Names()
	return Protocol{digest.Sum([]byte(strings.Join(names, " "))).String()[:8]}
}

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
func (j Job) ID() digest.Hash {
	return digest.Sum(fmt.Appendf(nil, "%q %d %q %s", j.Kind, j.Version, j.Class, j.Args))
}

// Handler runs one kind of job. T is what a job can reach while it runs.
type Handler[T any] struct {
	Kind[any, any]
	Run func(task T, args []byte) (result []byte, err error)
}

// Handle pairs a kind with the function that runs it.
func Handle[T, A, R any](kind Kind[A, R], run func(T, A) (R, error)) Handler[T] {
	return Handler[T]{Kind[any, any](kind), func(task T, encoded []byte) ([]byte, error) {
		var args A
		if err := json.Unmarshal(encoded, &args); err != nil {
			return nil, fmt.Errorf("its arguments are malformed: %w", err)
		}
		result, err := run(task, args)
		if err != nil {
			return nil, err
		}
		return json.Marshal(result)
	}}
}
