package coordinator

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/tutti-speech/tutti/internal/cputime"
	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/store/runs"
	"github.com/tutti-speech/tutti/internal/trace"
)

// The kinds of stage.
const (
	kindFeatures   = "features"
	kindInitialise = "initialise"
	kindAccumulate = "accumulate"
	kindChoose     = "choose"
	kindCluster    = "cluster"
	kindTransform  = "transform"
	kindVariance   = "variance"
	kindEvaluate   = "evaluate"
	kindClassifier = "classifier"
	kindCodewords  = "codewords"
	kindDecoder    = "decoder"
	kindProsody    = "prosody"
	kindStress     = "stress"
	kindRegression = "regression"
)

// step is one stage of a recipe, before it has run.
type step struct {
	name, kind, phase string
	cost              float64 // relative to the others, for the estimate of the time left
}

// stage is a running step. It gathers what its jobs cost and make.
type stage struct {
	*progress.Stage
	janitor   *janitor
	journal   *runs.Journal
	resumable bool

	mu                sync.Mutex
	counts            JobCounts
	ownCPU, remoteCPU time.Duration
	outputs           map[store.Hash]bool // of its jobs
	held              map[item]bool       // true of what is to be deleted when it ends
}

func (r *run) newStage() *stage {
	return &stage{janitor: r.janitor, journal: r.Journal, outputs: map[store.Hash]bool{}, held: map[item]bool{}}
}

type stageKey struct{}

func withStage(ctx context.Context, s *stage) context.Context {
	return context.WithValue(ctx, stageKey{}, s)
}

func stageOf(ctx context.Context) *stage { return ctx.Value(stageKey{}).(*stage) }

// hold keeps other stages from deleting an item while this one runs.
func (s *stage) hold(it item) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, held := s.held[it]; !held {
		s.janitor.hold(it)
		s.journal.Use(it.hash)
		s.held[it] = false
	}
}

// discardLater has a held object deleted when the stage ends.
func (s *stage) discardLater(hash store.Hash) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.held[item{hash: hash}] = true
}

// count notes a job that ran or was reused, and what it made.
func (s *stage) count(outputs []store.Hash, ran bool) {
	if s.addOutputs(outputs...); !ran {
		s.reuse(1)
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.counts.Run++
	s.journal.JobsRun.Add(1)
}

func (s *stage) addOutputs(hashes ...store.Hash) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, hash := range hashes {
		s.outputs[hash] = true
	}
}

func (s *stage) reuse(jobs int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.counts.Reused += jobs
	s.journal.JobsReused.Add(int64(jobs))
}

func (s *stage) charge(node trace.Node) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if node.Remote {
		s.remoteCPU += node.CPU
	} else {
		s.ownCPU += node.CPU
	}
}

// absorb ends a part of the stage: it takes over the part's costs, and has all that the part held deleted.
func (s *stage) absorb(part *stage) {
	for it := range part.held {
		part.held[it] = true
	}
	s.janitor.release(part.held)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.counts.add(part.counts)
	s.ownCPU, s.remoteCPU = s.ownCPU+part.ownCPU, s.remoteCPU+part.remoteCPU
}

// finding is what a stage has to show for itself.
type finding struct {
	frames              int
	logLik, pruningLoss *float64 // a frame
	note                string
}

// stage runs a step, and accounts for its time and its jobs.
func (r *run) stage(ctx context.Context, step step, body func(ctx context.Context) (finding, error)) error {
	s := r.newStage()
	// A run beside others may find that they have done some jobs of any stage.
	s.Stage, s.resumable = r.display.Begin(step.name, step.cost), r.resumable || r.beside
	r.mu.Lock()
	r.trace.Stages = append(r.trace.Stages, step.name)
	r.mu.Unlock()
	start, startCPU := time.Now(), cputime.Process()
	found, err := body(withStage(ctx, s))
	r.janitor.release(s.held)
	if !r.beside { // the process has done nothing else, so its queue and store count too
		s.ownCPU = cputime.Process() - startCPU
	}

	// A stage that repair walks again keeps the cost of its earlier walks.
	i := slices.IndexFunc(r.stages, func(s Stage) bool { return s.Name == step.name })
	if i < 0 {
		i, r.stages = len(r.stages), append(r.stages, Stage{Name: step.name, Kind: step.kind, Phase: step.phase})
	}
	summary := &r.stages[i]
	summary.Frames, summary.LogLikPerFrame, summary.PruningLoss = found.frames, found.logLik, found.pruningLoss
	summary.CPUSeconds += (s.ownCPU + s.remoteCPU).Seconds()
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
