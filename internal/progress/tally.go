package progress

import (
	"math"
	"slices"
	"time"
)

// An estimate from less work than this would be mostly noise.
const warmUp = time.Second

type outcome int

const (
	computed outcome = iota
	fromStore
	stopped
)

// A result describes a stage that has ended.
type result struct {
	name, note     string
	number, stages int // stages is 0 without a plan
	took           time.Duration
	outcome        outcome
}

// A status describes a running stage, and the run around it.
type status struct {
	name           string // empty between stages
	number, stages int
	took           time.Duration
	stage, run     float64       // fractions done
	left           time.Duration // of the run; 0 when unknown
}

// A tally adds up the run's cost and the time spent on it.
type tally struct {
	plannedStages, begun                  int
	plannedCost, computedCost, reusedCost float64
	open                                  []*Stage
	ended                                 []Ended
	working                               time.Duration // up to counted, less the time spent on reused stages
	counted                               time.Time
}

func (t *tally) begin(s *Stage, now time.Time) {
	if t.begun == 0 {
		t.counted = now
	}
	t.begun++
	s.number = t.begun
	s.began, s.lastStatus = now, now
	t.open = append(t.open, s)
}

func (t *tally) end(s *Stage, how outcome, note string, now time.Time) (_ result, ended bool) {
	if !t.isOpen(s) {
		return result{}, false
	}
	t.open = slices.DeleteFunc(t.open, func(other *Stage) bool { return other == s })
	if how == fromStore {
		t.reusedCost += s.cost
	} else {
		t.computedCost += s.cost
	}
	if how != fromStore || len(t.open) > 0 {
		t.working += now.Sub(t.counted)
	}
	t.counted = now
	r := result{s.name, note, s.number, t.stages(), now.Sub(s.began), how}
	t.remember(r)
	return r, true
}

func (t *tally) stopAll(now time.Time) (results []result) {
	for _, s := range slices.Clone(t.open) {
		r, _ := t.end(s, stopped, "stopped at "+percent(min(s.fraction(), 0.99)), now)
		results = append(results, r)
	}
	return results
}

// status describes the run, and s unless it is nil.
func (t *tally) status(s *Stage, now time.Time) status {
	done := t.computedCost
	for _, open := range t.open {
		done += open.cost * open.fraction()
	}
	st := status{number: t.begun, stages: t.stages(), run: share(done+t.reusedCost, t.plannedCost)}
	if s != nil {
		st.name, st.number = s.name, s.number
		st.took = now.Sub(s.began)
		st.stage = s.fraction()
	}
	working := t.working + now.Sub(t.counted)
	remaining := t.plannedCost - t.reusedCost - done
	left := float64(working) * remaining / done
	if working >= warmUp && left > 0 && left < float64(1000*time.Hour) {
		st.left = time.Duration(left)
	}
	return st
}

func (t *tally) isOpen(s *Stage) bool { return slices.Contains(t.open, s) }

func (t *tally) newest() *Stage {
	if len(t.open) == 0 {
		return nil
	}
	return t.open[len(t.open)-1]
}

// stages grows past the plan when a repair repeats stages.
func (t *tally) stages() int {
	if t.plannedStages <= 0 {
		return 0
	}
	return max(t.plannedStages, t.begun)
}

func share(part, whole float64) float64 {
	if whole <= 0 {
		return 0
	}
	return min(max(part/whole, 0), 1)
}

func usableCost(cost float64) float64 {
	if cost > 0 && !math.IsInf(cost, 1) {
		return cost
	}
	return 0
}
