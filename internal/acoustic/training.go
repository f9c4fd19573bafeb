package acoustic

import (
	"github.com/tutti-speech/tutti/internal/digest"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/signal/feature"
	"github.com/tutti-speech/tutti/internal/text/question"
)

// Setup is what a back end is asked to train.
type Setup struct {
	Settings any // the recipe's section with the back end's name, or nil
	Analysis feature.Config
	Tonal    bool // whether the labels mark tones
	Frames   int  // of the corpus; 0 until it has been read
}

// Corpus is aligned speech in the store. It has no batches while a run only counts its stages.
type Corpus struct {
	Setup
	Questions     *question.Set
	ToneQuestions []int32 // those whose answers depend on a tone
	Speech        []Batch
	// Stressed is Speech with each token's Stress, for the streams that StressedStreams names.
	// That is empty without stress, and may include "duration".
	Stressed        []Batch
	StressedStreams []string
}

// Stage is one step of a back end's training. It makes one object.
type Stage struct {
	Title, Kind string  // for the display and the summary
	Cost        float64 // about 1 for a pass of Baum-Welch
	// The object must follow from Name, Version and the JSON form of Inputs alone.
	Name    string
	Version int
	Inputs  any
}

// Trainer runs a stage, unless the store has its object. Train also gives a note for the
// display. The hash is zero while a run only counts its stages, and once one has failed.
type Trainer func(s Stage, train func(Cluster) (object digest.Hash, note string, err error)) digest.Hash

// Cluster runs a stage's jobs on workers.
type Cluster interface {
	// Call is the untyped form of the function Call.
	Call(kind rpc.Kind[any, any], args, result any) error
	// Each calls f for 0 to n-1 at the same time, and returns the results in order.
	Each(n int, f Mapper) ([]digest.Hash, error)
	// Reduce is Each, but merges the results until few enough are left for one job.
	Reduce(merge rpc.Kind[[]digest.Hash, digest.Hash], n int, f Mapper) ([]digest.Hash, error)
}

// Mapper makes the object of item i.
type Mapper func(c Cluster, i int) (digest.Hash, error)

// Call returns the result of a job.
func Call[A, R any](c Cluster, kind rpc.Kind[A, R], args A) (result R, err error) {
	err = c.Call(rpc.Kind[any, any](kind), args, &result)
	return result, err
}

// Workspace is all that a back end's job can reach.
type Workspace interface {
	rpc.Objects
	// EachUtterance visits aligned batches in order. An utterance lives only during its call.
	EachUtterance(batches []Batch, f func(u *Utterance, phoneEnds []int)) error
}
