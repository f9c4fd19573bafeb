package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// summary is what the benchmark reads of tutti's JSON.
type summary struct {
	Utterances, Frames int
	Numerics           string
	Stages             []struct {
		usage
		Kind   string
		Frames int
		LogLik float64 `json:"loglik_per_frame"`
	}
	Trees []struct {
		Stream string
		Leaves int
	}
	Speakers []struct {
		Name string
		Low  float64 `json:"f0_low_hz"`
		High float64 `json:"f0_high_hz"`
	} `json:"per_speaker"`
}

// pass is the outcome of a Baum-Welch pass.
type pass struct {
	logLik float64 // a frame, under the model that the pass starts from
	frames int
}

// tuttiRuns holds repeated trainings. They differ only in their cost.
type tuttiRuns struct {
	dir       string
	summary   summary
	summaries []summary
	processes []usage
}

func trainTutti(ctx context.Context, o options, dir string) (*tuttiRuns, error) {
	t := &tuttiRuns{dir: filepath.Join(dir, "tutti")}
	t.summaries = make([]summary, o.runs)
	t.processes = make([]usage, o.runs)
	for i := range o.runs {
		if err := os.RemoveAll(t.dir); err != nil { // or the store would answer every job
			return nil, err
		}
		// HTS's recipe has pooled clustering, and neither of the later stages.
		command := t.command(ctx, o, "train", "--questions", o.questions, "--out", t.dir,
			"--set", "clustering.method=pooled", "--set", "sat.rounds=0", "--set", "global_variance=false", "--json")
		output, err := measure(command, &t.processes[i])
		if err != nil {
			return nil, err
		}
		if err := json.Unmarshal(output, &t.summaries[i]); err != nil {
			return nil, fmt.Errorf("reading tutti's summary: %w", err)
		}
	}
	t.summary = t.summaries[0]
	return t, nil
}

func (t *tuttiRuns) command(ctx context.Context, o options, args ...string) *exec.Cmd {
	args = append(args, "--corpus", o.corpus, "--set", fmt.Sprint("corpus.limit=", o.limit),
		"--store", filepath.Join(t.dir, "store"), "--workers", "2", "--quiet")
	return exec.CommandContext(ctx, o.tutti, args...)
}

func (t *tuttiRuns) model() string { return filepath.Join(t.dir, "model.tutti") }

func (t *tuttiRuns) export(ctx context.Context, o options, dir string) error {
	_, err := measure(t.command(ctx, o, "export", t.model(), "--format", "hts", "--out", dir), &usage{})
	return err
}

// total is the whole process, from its start to the written voice.
func (t *tuttiRuns) total() usage { return median(t.processes) }

func (t *tuttiRuns) stages(kind string) usage {
	runs := make([]usage, len(t.summaries))
	for i, s := range t.summaries {
		for _, stage := range s.Stages {
			if stage.Kind == kind {
				runs[i] = sum(runs[i], stage.usage)
			}
		}
	}
	return median(runs)
}

func (t *tuttiRuns) passes() (passes []pass) {
	for _, stage := range t.summary.Stages {
		if stage.Kind == "accumulate" {
			passes = append(passes, pass{stage.LogLik, stage.Frames})
		}
	}
	return passes
}

func (t *tuttiRuns) leaves() map[string]int {
	leaves := map[string]int{}
	for _, tree := range t.summary.Trees {
		leaves[tree.Stream] += tree.Leaves
	}
	return leaves
}
