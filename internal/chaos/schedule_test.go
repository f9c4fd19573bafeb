//go:build linux

package chaos

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the seed of the first random schedule")
	schedules = flag.Uint64("schedules", 0, "how many random schedules to run")
)

// blow is a fault, and the number of the job at which it strikes.
type blow struct {
	fault
	job int
}

func (b blow) String() string { return fmt.Sprintf("%s at job %d", b.name, b.job) }

// endure runs a workload through some blows, which are in the order of their jobs.
func endure(t *testing.T, w *workload, l layout, blows ...blow) {
	for _, b := range blows {
		l |= b.needs
	}
	r := newRig(t, w, l)
	r.alone = len(blows) == 1
	r.play(func() {
		r.begin()
		for _, b := range blows {
			at := r.stopAt(b.job)
			r.note("%v, which is %s on %s", b, at.job, at.from.name)
			b.strike(r, at)
		}
		got := r.finish()
		if !slices.ContainsFunc(blows, func(b blow) bool { return b.redoes }) && got.Jobs != w.Jobs {
			r.fatalf("the coordinator counts %+v jobs, want %+v", got.Jobs, w.Jobs)
		}
	})
}

func TestEachFault(t *testing.T) {
	t.Parallel()
	for _, f := range faults {
		t.Run(f.name, func(t *testing.T) {
			t.Parallel()
			w := tiny(t)
			first, _ := w.span(w.stage("accumulate"))
			endure(t, w, 0, blow{f, first + 1})
		})
	}
}

// draw makes a schedule of three to five faults. Most follow closely on the one before, and so overlap it.
func draw(random *rand.Rand, w *workload) (blows []blow) {
	const earliest, tail = 6, 12 // so that there is something to damage, and something left to disturb
	job := func() int {
		first, last := w.span(random.IntN(w.stage("evaluate") + 3))
		if random.IntN(3) == 0 {
			first, last = earliest, w.Jobs.Run
		}
		return first + random.IntN(max(last-first, 0)+1)
	}
	at, count := job(), 3+random.IntN(3)
	for _, i := range random.Perm(len(faults)) {
		f := faults[i]
		if len(blows) == count ||
			f.rival != "" && slices.ContainsFunc(blows, func(b blow) bool { return b.rival == f.rival }) {
			continue
		}
		latest := w.Jobs.Run - tail
		if f.before != "" {
			latest, _ = w.span(w.stage(f.before))
		}
		if at += random.IntN(3); random.IntN(5) == 0 {
			at = job()
		}
		blows = append(blows, blow{f, min(max(at, earliest), latest)})
	}
	slices.SortStableFunc(blows, func(a, b blow) int { return a.job - b.job })
	return blows
}

func TestRandomSchedules(t *testing.T) {
	if *schedules == 0 {
		t.Skip("`make chaos` runs these")
	}
	for seed := *firstSeed; seed < *firstSeed+*schedules; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			random, workload := rand.New(rand.NewPCG(seed, 0)), small
			if random.IntN(8) == 0 {
				workload = wide
			}
			w := workload(t)
			blows := draw(random, w)
			t.Logf("the %s workload: %v", w.name, blows)
			if endure(t, w, 0, blows...); t.Failed() {
				t.Logf("repeat it with: make chaos SEED=%d SCHEDULES=1", seed)
			}
		})
	}
}
