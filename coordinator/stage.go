package coordinator

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"sync"
	"time"

	"github.com/tutti-speech/tutti/internal/cputime"
	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/jobs"
	"github.com/tutti-speech/tutti/pkg/store"
)

const (
	stageRecords = "stages"
	// stageVersion rises with any change to how a stage puts its jobs together.
	stageVersion = 1
)

// The kinds of stage.
const (
	kindFeatures   = "features"
	kindInitialise = "initialise"
	kindAccumulate = "accumulate"
	kindCluster    = "cluster"
	kindTransform  = "transform"
	kindVariance   = "variance"
	kindEvaluate   = "evaluate"
)

// step is one stage of a recipe, before it has run.
type step struct {
	name, kind, phase string
	cost              float64 // relative to the others, for the estimate of the time left
}

// stage is a running step. It gathers what its jobs cost and make.
type stage struct {
	*progress.Stage
	resumable bool

	mu        sync.Mutex
	counts    JobCounts
	remoteCPU time.Duration
	jobs      []store.Hash
	outputs   map[store.Hash]bool
	garbage   []store.Hash // objects to delete when the stage ends
}

type stageKey struct{}

func stageOf(ctx context.Context) *stage { return ctx.Value(stageKey{}).(*stage) }

func (s *stage) count(job store.Hash, outputs []store.Hash, ran bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if ran {
		s.counts.Run++
	} else {
		s.counts.Reused++
	}
	s.jobs = append(s.jobs, job)
	for _, hash := range outputs {
		s.outputs[hash] = true
	}
}

func (s *stage) addRemote(cpu time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.remoteCPU += cpu
}

func (s *stage) discardLater(hash store.Hash) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.garbage = append(s.garbage, hash)
}

// finding is what a stage has to show for itself.
type finding struct {
	frames              int
	logLik, pruningLoss *float64 // a frame
	note                string
}

// stage runs a step, and accounts for its time and its jobs.
func (r *run) stage(ctx context.Context, step step, body func(ctx context.Context) (finding, error)) error {
	s := &stage{Stage: r.Display.Begin(step.name, step.cost), resumable: r.resumable, outputs: map[store.Hash]bool{}}
	r.mu.Lock()
	r.trace.Stages = append(r.trace.Stages, step.name)
	r.mu.Unlock()
	start, startCPU := time.Now(), cputime.Process()
	found, err := body(context.WithValue(ctx, stageKey{}, s))
	r.clean(s.garbage, r.Store.Delete)

	// A stage that repair walks again keeps the cost of its earlier walks.
	i := slices.IndexFunc(r.stages, func(s Stage) bool { return s.Name == step.name })
	if i < 0 {
		i, r.stages = len(r.stages), append(r.stages, Stage{Name: step.name, Kind: step.kind, Phase: step.phase})
	}
	summary := &r.stages[i]
	summary.Frames, summary.LogLikPerFrame, summary.PruningLoss = found.frames, found.logLik, found.pruningLoss
	summary.CPUSeconds += (cputime.Process() - startCPU + s.remoteCPU).Seconds()
	summary.WallSeconds += time.Since(start).Seconds()
	summary.Jobs.Run += s.counts.Run
	summary.Jobs.Reused = max(0, s.counts.Run+s.counts.Reused-summary.Jobs.Run)
	if lost := (*store.LostError)(nil); errors.As(err, &lost) {
		s.Done("waits for a repair", true)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", step.name, err)
	}
	s.Done(found.note, s.counts.Run == 0)
	return nil
}

// clean deletes things beside the work that follows. What it fails to delete
// only takes room.
func (r *run) clean(hashes []store.Hash, remove func(context.Context, ...store.Hash) error) {
	for part := range slices.Chunk(hashes, 1000) {
		r.cleaning.Go(func() {
			if err := remove(r.cleaningCtx, part...); err != nil && r.cleaningCtx.Err() == nil {
				r.warn("cannot delete partial results, so the store will grow; check that it allows deleting")
			}
		})
	}
}

var hashPattern = regexp.MustCompile(`"[0-9a-f]{64}"`)

// remembered is the result in a stage's record.
type remembered[T any] struct {
	Output T   `json:"output"`
	Jobs   int `json:"jobs"`
}

// remember returns the output of the running stage, which must follow from its
// inputs alone: from the store if it is there, else from compute. Of what the
// jobs made, the store then keeps just the objects that the output names.
func remember[T any](ctx context.Context, r *run, inputs any, compute func() (T, error)) (output T, err error) {
	s := stageOf(ctx)
	key, err := json.Marshal([]any{stageVersion, jobs.Protocol(), r.Class, fmt.Sprintf("%T", inputs), inputs})
	if err != nil {
		return output, err
	}
	id, record, memory := store.Sum(key), jobs.Record{}, remembered[T]{}
	if found, err := r.recall(ctx, stageRecords, id, &record); err != nil {
		return output, err
	} else if found && json.Unmarshal(record.Result, &memory) == nil {
		s.counts.Reused = memory.Jobs
		return memory.Output, nil
	}

	if output, err = compute(); err != nil {
		return output, err
	}
	r.resumable = false
	err = r.local(ctx, func(*jobs.Usage) (err error) {
		record = jobs.Record{}
		if record.Result, err = json.Marshal(remembered[T]{output, len(s.jobs)}); err != nil {
			return err
		}
		for _, text := range hashPattern.FindAll(record.Result, -1) {
			if hash := (store.Hash{}); json.Unmarshal(text, &hash) == nil && s.outputs[hash] {
				record.Outputs = append(record.Outputs, hash)
				delete(s.outputs, hash)
			}
		}
		body, err := json.Marshal(record)
		if err != nil {
			return err
		}
		return r.Store.PutRecord(ctx, stageRecords, id, body)
	})
	if err != nil {
		return output, err
	}
	s.garbage = slices.AppendSeq(s.garbage, maps.Keys(s.outputs))
	r.clean(s.jobs, func(ctx context.Context, ids ...store.Hash) error {
		return r.Store.DeleteRecord(ctx, jobs.ResultRecords, ids...)
	})
	return output, nil
}
