package engine

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/trace"
)

func TestReduceAddsInOrderAndFewAtATime(t *testing.T) {
	c := newToy(t)
	for n, levels := range map[int]int{1: 1, 2: 1, 8: 1, 9: 2, 17: 2, 63: 2, 64: 2, 65: 3, 512: 3, 513: 4} {
		text, _, err := c.count(countStage, n)
		check(t, err)
		next, deepest := 0, 0
		var parts []int // of each open bracket
		for _, word := range strings.Fields(strings.NewReplacer("(", "( ", ")", " )").Replace(text)) {
			last := len(parts) - 1
			if word == ")" {
				if parts[last] > FanIn || parts[last] < min(n, 2) {
					t.Errorf("one job adds %d parts", parts[last])
				}
				parts = parts[:last]
				continue
			}
			if last >= 0 {
				parts[last]++
			}
			if word == "(" {
				parts = append(parts, 0)
				deepest = max(deepest, len(parts))
			} else if next++; word != fmt.Sprint(next-1) {
				t.Fatalf("%d items add up as %s", n, text)
			}
		}
		if next != n || deepest != levels {
			t.Errorf("%d of %d items take %d levels, want %d", next, n, deepest, levels)
		}
	}
}

func TestAStageIsRememberedByItsKeyAlone(t *testing.T) {
	c := newToy(t)
	c.wantCount(countStage, 3, Counts{Run: 4})
	c.wantCount(countStage, 3, Counts{Reused: 4})
	c.wantCount(countStage, 4, Counts{Run: 5})
	renamed, newer, withNewerJob := countStage, countStage, countStage
	renamed.Name = "other"
	newer.Version++
	withNewerJob.Jobs = rpc.Kinds{spell, join, rpc.Kind[int, int]{Name: "spell", Version: 2}}
	for _, memo := range []Memo[store.Hash]{renamed, newer, withNewerJob} {
		c.wantCount(memo, 3, Counts{Run: 4})
	}
}

func TestOnlyWhatAStageKeepsStays(t *testing.T) {
	c := newToy(t)
	c.wantCount(countStage, 20, Counts{Run: 26})
	if objects, records := c.keys(store.Objects), c.keys(rpc.ResultRecords); objects != 1 || records != 0 {
		t.Errorf("%d objects and %d records of jobs stay, want just the last object", objects, records)
	}

	// That its output names an object does not keep it.
	forgetful := Map[int, store.Hash]{Name: "forgetful", Version: 1, Job: spell}
	_, err := Execute(t.Context(), c.env, func(r *Run) error {
		return r.Follow(func() {
			r.Stage(Step{}, func(t *Task) error {
				_, err := forgetful.Remember(t, 1, 2, 3)
				return err
			})
		})
	})
	if objects := c.keys(store.Objects); err != nil || objects != 1 {
		t.Errorf("%d objects stay, with the error %v", objects, err)
	}
}

func TestAStageMustDeclareItsJobs(t *testing.T) {
	memo := countStage
	memo.Jobs = rpc.Kinds{spell}
	if _, _, err := newToy(t).count(memo, 2); err == nil || !strings.Contains(err.Error(), "does not declare bracket@1") {
		t.Errorf("got %v", err)
	}
}

func TestAFailureEndsTheWalkAndItsJobsAreReused(t *testing.T) {
	c := newToy(t)
	c.before = func(job rpc.Job) error {
		if job.Kind == join.Name {
			return errors.New("out of brackets")
		}
		return nil
	}
	_, err := Execute(t.Context(), c.env, func(r *Run) error {
		return r.Follow(func() {
			count(r, countStage, 5)
			r.Stage(Step{Name: "later"}, func(*Task) error {
				t.Error("a stage ran after a failure")
				return nil
			})
		})
	})
	failed, ok := errors.AsType[*JobError](err)
	if !ok || failed.Kind != join.Name || !regexp.MustCompile(`^count to 5: .*out of brackets$`).MatchString(err.Error()) {
		t.Fatalf("got %v", err)
	}
	c.before = nil
	c.wantCount(countStage, 5, Counts{Run: 1, Reused: 5})
}

func TestALostObjectIsMadeAgain(t *testing.T) {
	for name, losses := range map[string]int{"once": 1, "always": math.MaxInt} {
		c := newToy(t)
		c.after = func(job rpc.Job, output store.Hash) {
			if string(job.Args) == "1" && losses > 0 {
				losses--
				if err := c.env.Store.Delete(t.Context(), output); err != nil {
					t.Error(err)
				}
			}
		}
		text, _, err := c.count(countStage, 3)
		if name == "always" {
			if err == nil || !strings.Contains(err.Error(), "lost again each time") {
				t.Errorf("an object that is always lost gives %v", err)
			}
		} else if text != "(0 1 2)" || c.ran.Load() != 5 || !strings.Contains(c.log.String(), "making it again") {
			t.Errorf("got %q after %d jobs, with the error %v", text, c.ran.Load(), err)
		}
	}
}

func TestStagesAreCountedBeforeAnyRuns(t *testing.T) {
	c := newToy(t)
	r, err := Execute(t.Context(), c.env, func(r *Run) error {
		return r.Follow(func() {
			count(r, countStage, 2)
			count(r.Renamed(func(s Step) Step { return Step{Name: "test " + s.Name} }), countStage, 3)
		})
	})
	check(t, err)
	if !regexp.MustCompile(`(?s)1/2\W+count to 2.*2/2\W+test count to 3`).MatchString(c.log.String()) {
		t.Errorf("the log is:\n%s", c.log.String())
	}
	// The last join waits for the three numbers, through a node that gathers them.
	nodes := r.Trace.Nodes
	last := slices.IndexFunc(nodes, func(n trace.Node) bool {
		return n.Kind == join.Name && n.Stage == 1 && len(nodes[n.After[0]].After) == 3
	})
	if last < 0 {
		t.Errorf("the trace is %+v", nodes)
	}
}

func TestScratchLeavesNothing(t *testing.T) {
	c := newToy(t)
	r, err := Execute(t.Context(), c.env, func(r *Run) error {
		return r.Follow(func() {
			r.Stage(Step{}, func(t *Task) error {
				part, discard := t.Scratch()
				defer discard()
				_, err := CallEach(part, spell, []int{1, 2})
				return err
			})
		})
	})
	check(t, err)
	if jobs, _ := r.Total(); jobs.Run != 2 || c.keys(store.Objects)+c.keys(rpc.ResultRecords) > 0 {
		t.Errorf("after %+v, %d objects stay", jobs, c.keys(store.Objects))
	}
}

func TestVariantsShareStagesAndFailAlone(t *testing.T) {
	c, texts := newToy(t), make([]string, 3)
	variants := []Variant{{}, {}, {}, {Walk: func(*Run) (string, error) { return "", errors.New("bad settings") }}}
	for i := range texts {
		variants[i].Walk = func(r *Run) (string, error) {
			return "", r.Follow(func() { texts[i] = count(r, countStage, 4) })
		}
	}
	jobs, _, err := Sweep(t.Context(), c.env, variants)
	check(t, err)
	if jobs != (Counts{Run: 5, Reused: 10}) || c.ran.Load() != 5 {
		t.Errorf("the jobs are %+v, and the worker ran %d", jobs, c.ran.Load())
	}
	for i, text := range texts {
		if text != "(0 1 2 3)" || variants[i].Err != nil || variants[3].Err == nil {
			t.Errorf("variant %d gives %q and %v, and the bad one %v", i, text, variants[i].Err, variants[3].Err)
		}
	}
}
