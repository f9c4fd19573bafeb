package main

import (
	"encoding/json"
	"math"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/testkit"
)

func TestOneSpeakerMatchesHTS(t *testing.T) {
	t.Parallel()
	for _, program := range []string{"sptk", "sox", "hts_engine"} {
		testkit.Program(t, program)
	}
	python, p := testkit.Program(t, "python3"), sharedProject(t, "slt")
	if r := p.train(t); r.Clustering != "pooled" || len(r.Skipped) > 0 {
		t.Errorf("clustering is %s, and skipped are %v", r.Clustering, r.Skipped)
	}
	score := exec.Command(
		python,
		testkit.Shared(t, "tools", "score-voice"),
		filepath.Join(p.out, "voice.htsvoice"),
		testkit.Shared(t, "corpora", "slt", "test"),
	)
	var log strings.Builder
	score.Stderr = &log
	text, err := score.Output()
	if err != nil {
		t.Fatalf("score-voice: %v\n%s", err, &log)
	}
	var scores map[string]float64
	check(t, json.Unmarshal(text, &scores))
	t.Log(scores)
	// HTS scores 5.807, 144.7, 9.24 and 35.88.
	for name, limit := range map[string]float64{"mcd_db": 5.86, "f0_rmse_cents": 152, "voicing_error_percent": 11.2, "duration_rmse_ms": 37.7} {
		if got := scores[name]; got <= 0 || got > limit {
			t.Errorf("%s is %v, want at most %v", name, got, limit)
		}
	}
}

func TestAverageVoiceFromUntimedLabels(t *testing.T) {
	t.Parallel()
	p := sharedProject(t, "english")
	r, labels := p.train(t), glob(t, p.corpus, "*", "*.lab")
	if r.Clustering != "shared-tree" || 100*r.Utterances < 95*len(labels) || r.Utterances+len(r.Skipped) != len(labels) {
		t.Errorf(
			"%s clustering used %d and skipped %d of %d utterances",
			r.Clustering,
			r.Utterances,
			len(r.Skipped),
			len(labels),
		)
	}
	compared := 0
	for i, stage := range r.Stages[1:] {
		if before := r.Stages[i]; before.Phase == stage.Phase && before.LogLikPerFrame != nil {
			if compared++; *stage.LogLikPerFrame < *before.LogLikPerFrame-0.01 {
				t.Errorf("the likelihood falls from %.4f to %.4f in %s", *before.LogLikPerFrame, *stage.LogLikPerFrame, stage.Name)
			}
		}
	}
	var leaves []int
	for _, tree := range r.Trees {
		if tree.Stream == "mgc" {
			leaves = append(leaves, tree.Leaves)
		}
	}
	t.Logf("%d utterances; spectrum trees of %v leaves", r.Utterances, leaves)
	if compared == 0 || len(leaves) != 5 || slices.Min(leaves) < 40 {
		t.Errorf("%d passes follow another, and the spectrum trees have %v leaves; want five of 40 or more", compared, leaves)
	}
	wantSpeech(t, p.out, labels[0])
}

func TestPruningLosesNextToNothing(t *testing.T) {
	t.Parallel()
	r := sharedProject(t, "english").train(t, set("corpus.limit=32", "pruning.audit=true")...)
	worst := 0.0
	for _, stage := range r.Stages {
		if stage.LogLikPerFrame == nil {
			continue
		}
		if stage.PruningLoss == nil {
			t.Fatalf("%s was not audited", stage.Name)
		}
		// A negative loss would mean that the audit itself misses paths.
		if worst = max(worst, *stage.PruningLoss); math.Abs(*stage.PruningLoss) >= 0.001 {
			t.Errorf("%s loses %.5f a frame", stage.Name, *stage.PruningLoss)
		}
	}
	t.Logf("the worst pass loses %.6f a frame", worst)
}

func TestSeparateProcessesGiveTheSameModel(t *testing.T) {
	t.Parallel()
	p, options := sharedProject(t, "english"), brief("corpus.limit=64", "jobs.batch_frames=4000", "jobs.tree_rows=500")
	env, bucket := testkit.S3Server(t)
	places := []string{"--nats", testkit.NATSServer(t), "--store", bucket}
	worker := slices.Concat(env, []string{"worker", "--workers", "1", "--verbose"}, places)
	workers := []func() (int, string){start(t, "taking jobs", worker...), start(t, "taking jobs", worker...)}

	remote, remoteOptions := p.afresh(t, env...), slices.Concat(options, places, []string{"--workers", "0"})
	spread := remote.train(t, remoteOptions...)
	wantSameModel(t, spread, p.train(t, options...))
	done := 0
	for i, interrupt := range workers {
		status, log := interrupt()
		jobs := strings.Count(log, "job done")
		if done += jobs; status != 0 || jobs == 0 {
			t.Errorf("worker %d did %d jobs, and exits with %d:\n%s", i, jobs, status, log)
		}
	}
	if done < spread.Jobs.Run {
		t.Errorf("the workers did %d of %d jobs", done, spread.Jobs.Run)
	}
	again := p.afresh(t, env...).train(t, slices.Concat(options, []string{"--store", bucket})...)
	if wantSameModel(t, again, spread); again.Jobs.Run != 0 {
		t.Errorf("%d jobs ran again", again.Jobs.Run)
	}
}
