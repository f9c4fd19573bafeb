//go:build linux

package chaos

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/tutti-speech/tutti/internal/store/runs"
	"github.com/tutti-speech/tutti/internal/testkit"
)

func TestNoFault(t *testing.T) {
	t.Parallel()
	endure(t, tiny(t), 0)
}

// The coordinator is killed halfway through the first stage of each kind.
func TestResumingRepeatsOnlyJobsInFlight(t *testing.T) {
	t.Parallel()
	r := newRig(t, wide(t), 0)
	r.timeout = time.Minute // so that a busy machine repeats no job by itself
	r.play(func() {
		r.begin()
		var stageKinds []string
		var resumed []int // the lines at which coordinators had died
		for i, stage := range r.Stages {
			if slices.Contains(stageKinds, stage.Kind) {
				continue
			}
			first, last := r.span(i)
			n := (first + last + 1) / 2
			at, old := r.stopAt(n), r.leader()
			ended := func(i int) bool { return old.said(`"stage done","stage":"`+r.Stages[i].Name+`"`, 0) }
			r.await("the earlier jobs and stages to end", func() bool { return len(r.done()) == n-1 && (i == 0 || ended(i-1)) })
			if killCoordinator(r, at); ended(i) {
				r.fatalf("%s has outlived the stage %q", old.name, stage.Name)
			}
			stageKinds, resumed = append(stageKinds, stage.Kind), append(resumed, r.note("resuming %q", stage.Name))
		}
		r.finish()
		r.wantState(r.coordinator, runs.Done)

		var done map[string][]entry
		r.await("the workers' logs", func() bool { done = r.done(); return len(done) == r.Jobs.Run })
		jobKinds, repeats := map[string]bool{}, 0
		for job, entries := range done {
			jobKinds[entries[0].Kind], repeats = true, repeats+len(entries)-1
			if slices.ContainsFunc(resumed, func(line int) bool {
				return slices.ContainsFunc(entries, func(e entry) bool { return e.order < line }) &&
					slices.ContainsFunc(entries, func(e entry) bool { return e.order > line })
			}) {
				r.fatalf("the %s job %s was done before a kill, and again after it", entries[0].Kind, job)
			}
		}
		t.Logf("%d kills repeat %d of %d jobs", len(resumed), repeats, len(done))
		const inFlight = 16 // that a coordinator has for four slots
		if repeats > inFlight*len(resumed) {
			r.fatalf("more jobs were repeated than can have been in flight")
		}
		for _, kind := range []string{
			"features", "initialise", "choose", "accumulate", "cluster", "transform", "variance", "evaluate",
		} {
			if !slices.Contains(stageKinds, kind) {
				r.fatalf("the workload has no %s stage", kind)
			}
		}
		for _, kind := range []string{
			"analyse", "shard", "transcribe", "accumulate", "merge", "estimate", "choose", "pose", "tally", "merge-tallies",
			"score", "partition", "finish", "tie", "transform", "variance", "peak", "evaluate",
		} {
			if !jobKinds[kind] {
				r.fatalf("the workload has no %s job", kind)
			}
		}
	})
}

func TestCoordinatorTerminatedAsItTakesTheLease(t *testing.T) {
	t.Parallel()
	r := newRig(t, tiny(t), 0)
	r.play(func() {
		signalled := false
		r.intercept(func(x *exchange, pass func()) {
			if pass(); r.is(func() bool { return x.from.leased && !signalled }) {
				r.until(x.ctx, func() bool { return signalled })
				x.status = 0 // so the write has arrived, and the coordinator does not know it
			}
		})
		r.startCoordinator()
		p := r.leader()
		p.signal(syscall.SIGTERM)
		r.update(func() { signalled = true })
		p.wantExit(1, "interrupted")
		r.wantState(p, runs.Interrupted)
	})
}

func TestFolderOnAFullDisk(t *testing.T) {
	t.Parallel()
	r := newRig(t, tiny(t), inFolder|onSmallDisk)
	r.play(func() {
		r.check(leaveRoom(r.disk, 1<<20)) // which is less than the run keeps
		r.begin()
		r.await("the disk to fill", func() bool { return r.said("no space left on device", 0) })
		r.check(leaveRoom(r.disk, 1<<30))
		r.wantProduct()
	})
}

func TestJobThatKillsItsWorkersStopsTheRun(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"features", "accumulate"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, tiny(t), 0)
			r.timeout = time.Second
			r.play(func() {
				r.begin()
				first, _ := r.span(r.stage(kind))
				poison, coordinator := r.stopAt(first).job, r.coordinator
				r.update(func() {
					coordinator.watched = false
					// It alone stays beyond the gate.
					r.numbers[poison], r.limit = math.MaxInt, math.MaxInt
				})
				killed := 0
				for ; ; killed++ {
					i, victim := -1, (*process)(nil)
					r.await("the job's next worker", func() bool {
						if i = slices.IndexFunc(r.waiting, func(x *exchange) bool { return x.job == poison && !x.from.struck }); i >= 0 {
							victim = r.waiting[i].from
						}
						return i >= 0 || coordinator.ended
					})
					if victim == nil {
						break
					}
					victim.kill()
					r.startWorker()
				}
				coordinator.wantExit(
					1,
					poison[:12]+" failed: workers took it 5 times",
					filepath.Join(r.name, "corpus", "synthetic-"),
					".wav",
				)
				if r.wantState(coordinator, runs.Failed); killed > 5 {
					r.fatalf("the job has killed %d workers", killed)
				}
			})
		})
	}
}

// buildNewer builds tutti with one more kind of job and a new version of another, as a later release might have.
func buildNewer(t *testing.T) string {
	source, overlay := filepath.Join(t.TempDir(), "newer.go"), filepath.Join(t.TempDir(), "overlay.json")
	replace, err := json.Marshal(
		map[string]any{
			"Replace": map[string]string{filepath.Join(testkit.Root(), "internal", "protocol", "newer.go"): source},
		},
	)
	const changes = `package protocol
		var Newer = define[int, int]("newer", 1)
		func init() { Variance.Version++ }`
	check(t, errors.Join(err, os.WriteFile(source, []byte(changes), 0o666), os.WriteFile(overlay, replace, 0o666)))
	program, err := build("tutti-newer", "-overlay", overlay)
	check(t, err)
	return program
}

func TestWorkersTakeOnlyTheirOwnProtocol(t *testing.T) {
	t.Parallel()
	r := newRig(t, tiny(t), 0)
	older, newer := r.program, buildNewer(t)
	r.timeout = 6 * time.Second
	r.play(func() {
		r.program = newer
		newWorker := r.startWorker()
		r.await("the new worker", func() bool { return newWorker.said("taking jobs", 0) })
		r.program = older
		r.startCoordinator()
		r.await("a warning", func() bool { return r.said("the workers that are there have protocol", 0) })
		oldWorker := r.startWorker()
		r.finish()
		r.await("the old worker to have done every job", func() bool { return len(oldWorker.done()) >= r.Jobs.Run })

		upgrade := r.note("the coordinator is upgraded")
		r.program = newer
		r.startCoordinator()
		again := r.wantProduct()
		if r.is(func() bool { return oldWorker.said("job", upgrade) }) || again.Jobs.Run == 0 {
			r.fatalf("the old worker has taken some of the new coordinator's %d jobs", again.Jobs.Run)
		}
		for _, stage := range again.Stages {
			if stage.Jobs.Run > 0 && stage.Kind != "variance" {
				r.fatalf("the stage %s ran again, though none of its jobs has changed", stage.Name)
			}
		}
		if r.is(func() bool {
			return slices.ContainsFunc(newWorker.done(), func(e entry) bool { return e.order < upgrade })
		}) {
			r.fatalf("the new worker has taken jobs of the old coordinator")
		}
	})
}
