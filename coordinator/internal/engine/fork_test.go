package engine

import (
	"errors"
	"slices"
	"sync"
	"testing"

	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
)

// fork counts to each of some sizes in a run of its own, which then ends with what after returns.
func (c *toy) fork(sizes []int, after func(r *Run, i int) error) (texts []string, r *Run, err error) {
	texts = make([]string, len(sizes))
	r, err = Execute(c.Context(), c.env, func(r *Run) error {
		return r.Follow(func() {
			r.Stage(Step{Name: "fork"}, func(t *Task) error {
				return Fork(t, len(sizes), func(r *Run, i int) error {
					if err := r.Follow(func() { texts[i] = count(r, countStage, sizes[i]) }); err != nil {
						return err
					}
					return after(r, i)
				})
			})
		})
	})
	return texts, r, err
}

func TestForksShareStagesAndReportToTheirRun(t *testing.T) {
	c := newToy(t)
	texts, r, err := c.fork([]int{3, 3}, func(r *Run, i int) error {
		r.Warn("fork %d", i)
		return nil
	})
	check(t, err)
	if jobs, _ := r.Total(); jobs != (Counts{Run: 4, Reused: 4}) || len(r.Stages) != 1 || texts[1] != "(0 1 2)" ||
		!slices.Equal(r.Warnings, []string{"fork 0", "fork 1"}) {
		t.Errorf("they give %q and warn %q, after %+v in %d stages", texts, r.Warnings, jobs, len(r.Stages))
	}
}

func TestAFailedForkStopsNeitherAnotherNorItsRepair(t *testing.T) {
	c, bad := newToy(t), errors.New("bad speaker")
	var lose sync.Once
	c.after = func(job rpc.Job, output store.Hash) {
		if string(job.Args) == "2" { // only the second fork spells it
			lose.Do(func() { _ = c.env.Store.Delete(t.Context(), output) })
		}
	}
	texts, _, err := c.fork([]int{1, 3}, func(_ *Run, i int) error { return []error{bad, nil}[i] })
	if !errors.Is(err, bad) || texts[1] != "(0 1 2)" {
		t.Errorf("they give %q, and the error %v", texts, err)
	}
}
