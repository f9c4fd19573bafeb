//go:build linux

package chaos

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit"
)

// workload is a training command, and what it makes when one process runs it undisturbed.
type workload struct {
	name  string
	words []string
	product
}

// product is what a run leaves in its output folder.
type product struct {
	result.Summary
	model []byte
}

func readProduct(out string) (p product, err error) {
	summary, summaryErr := os.ReadFile(filepath.Join(out, "summary.json"))
	p.model, err = os.ReadFile(filepath.Join(out, "model.tutti"))
	return p, errors.Join(err, summaryErr, json.Unmarshal(summary, &p.Summary))
}

var (
	// tiny has no test corpus, and is for tests that strike early.
	tiny = newWorkload("tiny", synthetic.Options{Speakers: 2, Utterances: 2})
	// small has every kind of stage.
	small = newWorkload(
		"small",
		synthetic.Options{Speakers: 3, Utterances: 4, Test: 2},
		"jobs.tree_rows=250",
		"clustering.shared_tree.cohort_minutes=0",
	)
	// wide has every kind of job of such a training. Merging takes more than eight batches, and so many more jobs.
	wide = newWorkload(
		"wide",
		synthetic.Options{Speakers: 9, Utterances: 1, Test: 2},
		"jobs.tree_rows=22",
		"clustering.method=pooled",
		"clustering.mdl_factor=10",
	)
)

func newWorkload(name string, corpus synthetic.Options, settings ...string) func(*testing.T) *workload {
	corpus.Seed, corpus.Transcripts = 1, true
	prepare := sync.OnceValues(func() (*workload, error) {
		dir := filepath.Join(scratch, name)
		program, err := tutti()
		if err := errors.Join(err, synthetic.Write(dir, corpus)); err != nil {
			return nil, err
		}
		w := &workload{name: name, words: []string{"train", "--language", "thai", "--corpus", filepath.Join(dir, "corpus")}}
		if corpus.Test > 0 {
			w.words = append(w.words, "--test", filepath.Join(dir, "test"))
		}
		for _, setting := range append(settings,
			"analysis.order=6", "clustering.structure=simple", "jobs.batch_frames=200", "sat.rounds=1", "sat.passes=1",
			"training.initial_passes=1", "training.monophone_passes=1", "training.rounds=1", "training.tied_passes=1",
		) {
			w.words = append(w.words, "--set", setting)
		}
		out := filepath.Join(dir, "out")
		cmd := exec.Command(program, slices.Concat(w.words, []string{"--out", out})...)
		cmd.Env = []string{"TMPDIR=" + dir, kernels}
		if log, err := cmd.CombinedOutput(); err != nil {
			return nil, fmt.Errorf("the undisturbed run: %w\n%s", err, log)
		}
		w.product, err = readProduct(out)
		return w, err
	})
	return func(t *testing.T) *workload {
		testkit.Slow(t)
		w, err := prepare()
		check(t, err)
		return w
	}
}

// span returns the numbers of the first and last job of a stage. Jobs count from 1.
func (w *workload) span(stage int) (first, last int) {
	for _, s := range w.Stages[:stage+1] {
		first, last = last+1, last+s.Jobs.Run
	}
	return first, last
}

// stage returns the first stage of a kind.
func (w *workload) stage(kind string) int {
	return slices.IndexFunc(w.Stages, func(s result.Stage) bool { return s.Kind == kind })
}
