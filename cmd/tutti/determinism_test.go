package main

import (
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/trace"
)

func TestSameModelHoweverItIsRun(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := generate(t, synthetic.Options{Speakers: 10, Utterances: 3, Seed: 2, Untimed: true})
	options := set(
		"jobs.batch_frames=1000",
		"clustering.shared_tree.cohorts=3",
		"clustering.shared_tree.cohort_minutes=0",
		"training.initial_passes=2",
		"training.monophone_passes=2",
		"training.tied_passes=2",
	)
	want := p.train(t, append(options, "--workers", "1")...)
	if want.ran("merge") == 0 || len(want.Cohorts) < 2 {
		t.Fatalf("%d merges and %d cohorts leave no order to get wrong", want.ran("merge"), len(want.Cohorts))
	}

	t.Run("three workers without a cache", func(t *testing.T) {
		wantSameModel(t, p.afresh(t).train(t, append(options, "--workers", "3", "--cache-mb", "0")...), want)
	})
	t.Run("avx2 for avx512", func(t *testing.T) {
		if kernel.Best() < kernel.AVX512 {
			t.Skip("needs AVX-512")
		}
		wantSameModel(t, p.afresh(t, narrowKernels).train(t, options...), want)
	})
	t.Run("audited", func(t *testing.T) {
		plain := p.train(t, append(options, brief()...)...)
		wantSameModel(t, p.train(t, append(options, brief("pruning.audit=true")...)...), plain)
	})
	t.Run("renamed in reverse order", func(t *testing.T) {
		renamed := p.afresh(t)
		renamed.corpus = t.TempDir()
		for i, stem := range p.stems(t) {
			for _, extension := range []string{".wav", ".lab"} {
				writeFile(
					t,
					filepath.Join(renamed.corpus, fmt.Sprint("ผู้พูด ", 9-i/3), fmt.Sprint(999-i, extension)),
					readFile(t, stem+extension),
				)
			}
		}
		wantSameModel(t, renamed.train(t, options...), want)
		renamed.out = p.out
		if again := renamed.train(t, options...); again.Jobs.Run != 0 {
			t.Errorf("renaming costs %d jobs", again.Jobs.Run)
		}
	})
}

// Clustering is pooled, since speakers fall into cohorts by the hashes of their
// features, which differ between numerics classes.
func TestPortableKernelsComeClose(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p, options := syntheticProject(t, 2, 10), append(brief("training.tied_passes=2"), "pooled")
	want, got := p.train(t, options...), p.afresh(t, "TUTTI_KERNELS=portable").train(t, options...)
	wantText(t, got.Numerics, "portable")
	if math.Abs(got.logLik()-want.logLik()) > 0.05 {
		t.Errorf("the log likelihood is %v, want %v", got.logLik(), want.logLik())
	}
}

func TestTreesGrownByManyJobsAreTheSame(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	// Tallies are merged only where one cohort lies in more than eight batches.
	many, few := syntheticProject(t, 22, 6), syntheticProject(t, 2, 240)
	for _, stem := range few.stems(t)[240+40:] {
		check(t, os.Remove(stem+".wav"))
		check(t, os.Remove(stem+".lab"))
	}
	// Thousands of small jobs each send a gain for every question.
	var fewer strings.Builder
	for i, line := range strings.SplitAfter(string(readFile(t, many.questions)), "\n") {
		if i%6 == 0 {
			fewer.WriteString(line)
		}
	}
	few.questions = writeFile(t, many.questions, fewer.String())
	for name, c := range map[string]struct {
		project
		options  []string
		rows     int
		parallel string // the kind of job that one level of a tree has several of
	}{
		"pooled":             {many, []string{"pooled"}, 150, "tally"},
		"shared-tree":        {many, set("clustering.shared_tree.cohorts=2", "clustering.shared_tree.cohort_minutes=0"), 120, "score"},
		"strict-shared-tree": {few, []string{"strict-shared-tree"}, 300, "score"},
	} {
		t.Run(name, func(t *testing.T) {
			options := append(brief("jobs.batch_frames=500", "analysis.order=6"), c.options...)
			whole := c.train(t, append(options, set("jobs.tree_rows=1000000")...)...)
			// The store knows that tree_rows changes no model, so it must forget the stages.
			check(t, os.RemoveAll(filepath.Join(c.out, "store", "stages")))
			split := c.train(t, append(options, set(fmt.Sprint("jobs.tree_rows=", c.rows))...)...)
			wantSameModel(t, split, whole)
			if whole.ran("score") > 0 || whole.leaves() < 10*len(whole.Trees) {
				t.Errorf("the run to compare with has %d score jobs and %d leaves", whole.ran("score"), whole.leaves())
			}
			for _, kind := range []string{"score", "tally", "merge-tallies", "partition", "merge", "finish"} {
				if split.ran(kind) == 0 {
					t.Errorf("no %s job ran", kind)
				}
			}
			if n := widestLevel(split.trace, c.parallel); n < 2 {
				t.Errorf("no level of a tree has more than %d %s jobs", n, c.parallel)
			}
		})
	}
}

// widestLevel returns the most jobs of a kind that one step in the growth of a tree waits for.
func widestLevel(graph trace.Trace, kind string) (widest int) {
	awaited := make([]map[int]bool, len(graph.Nodes))
	for i, node := range graph.Nodes {
		awaited[i] = map[int]bool{}
		for _, before := range node.After {
			switch graph.Nodes[before].Kind {
			case kind:
				awaited[i][before] = true
			case trace.Join, trace.Local:
				maps.Copy(awaited[i], awaited[before])
			}
		}
		if slices.Contains([]string{"tally", "merge-tallies", "score", "partition"}, node.Kind) {
			widest = max(widest, len(awaited[i]))
		}
	}
	return widest
}

func TestSharedTreeWithOneSpeakerIsPooled(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := syntheticProject(t, 1, 30)
	train := func(method string) trained {
		return p.train(
			t,
			brief("clustering.method="+method, "clustering.mdl_factor=0.8", "clustering.shared_tree.mdl_factor=0.8",
				"clustering.min_occupancy=6", "clustering.min_duration_occupancy=6", "clustering.shared_tree.min_occupancy=6")...)
	}
	pooled, shared := train("pooled"), train("shared-tree")
	wantSameModel(t, shared, pooled)
	if shared.ran("finish") == 0 || shared.leaves() < 10*len(shared.Trees) {
		t.Errorf("%d jobs grew %d leaves", shared.ran("finish"), shared.leaves())
	}
}
