package main

import (
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit"
)

// HTS takes part if HTS_BIN is set. No time is judged, only that each was taken.
func TestComparisonOnSyntheticSpeech(t *testing.T) {
	testkit.Program(t, "sptk")
	dir := t.TempDir()
	o := options{
		tutti: filepath.Join(
			dir,
			"program",
		), corpus: filepath.Join(dir, "corpus"), questions: filepath.Join(dir, "questions.hed"),
		hts: os.Getenv("HTS_BIN"), limit: 4, runs: 2,
	}
	if output, err := exec.Command("go", "build", "-o", o.tutti, "../../cmd/tutti").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	if err := synthetic.Write(dir, synthetic.Options{Speakers: 2, Utterances: 3, Seed: 1}); err != nil {
		t.Fatal(err)
	}
	r, err := compare(t.Context(), o, dir)
	if err != nil {
		t.Fatal(err)
	}
	var table strings.Builder
	if _, err := json.Marshal(r); err != nil || r.print(&table) != nil {
		t.Fatalf("the report cannot be printed: %v", err)
	}
	t.Log("\n", &table)

	if r.Utterances != o.limit || len(r.Rows) != 6 || !strings.Contains(table.String(), "17 passes") {
		t.Error("the work is not what was asked for")
	}
	for i, row := range r.Rows {
		if compared := i < 2 || o.hts != ""; row.Tutti.CPUSeconds <= 0 || (row.CPURatio > 0) != compared {
			t.Errorf("the row %q is %+v", row.Name, row)
		}
	}
	for stream, leaves := range r.Leaves.Tutti {
		if leaves == 0 || o.hts != "" && r.Leaves.HTS[stream] == 0 {
			t.Errorf("the leaves of %s are not counted", stream)
		}
	}
	for _, c := range r.Checks {
		// So little speech neither converges in five passes nor trains alike twice.
		if !c.Passed && !strings.HasSuffix(c.Name, "less tutti's last pass") &&
			!strings.HasPrefix(c.Name, "HTS's last pass") {
			t.Errorf("%s is %g", c.Name, c.Value)
		}
	}
}

func TestLikelihoodChecksCanFail(t *testing.T) {
	for _, c := range []struct {
		final    float64
		exported float64
		last     pass
		failure  string
	}{
		{72.004, 72.004, pass{72.03, 100}, ""},
		{72.004, 72.004, pass{72.03, 99}, "Frames"},
		{72.004, 72.006, pass{72.03, 100}, "less tutti on it"},
		{71.99, 71.99, pass{72.03, 100}, "less tutti's last pass"},
		{72.004, 72.004, pass{72.2, 100}, "HTS's last pass"},
		{72.004, 72.004, pass{math.NaN(), 100}, "HTS's last pass"},
	} {
		var r report
		theirs := htsRun{passes: []pass{c.last}, exported: pass{c.exported, 100}}
		if err := r.checkLikelihoods([]pass{{72, 100}}, c.final, theirs); err != nil {
			t.Fatal(err)
		}
		if err := r.failures(); (err != nil) != (c.failure != "") || err != nil && !strings.Contains(err.Error(), c.failure) {
			t.Errorf("%+v gives %v", c, err)
		}
	}
}

func TestParsePass(t *testing.T) {
	got, err := parsePass(
		"Reestimation complete - average log prob per frame = 7.246000e+01\n" +
			"     - total frames seen          = 1.741280e+05\n",
	)
	if want := (pass{72.46, 174128}); got != want || err != nil {
		t.Errorf("got %v and %v, want %v", got, err, want)
	}
	if _, err := parsePass("Pruning-On"); err == nil {
		t.Error("a pass without a likelihood is accepted")
	}
}

func TestTimesAddAndPeaksDoNot(t *testing.T) {
	cost := func(cpu, wall, peak float64) usage { return usage{CPUSeconds: cpu, WallSeconds: wall, PeakMB: peak} }
	runs := []usage{cost(9, 1, 10), cost(1, 2, 30), cost(2, 6, 20)}
	want := [...]usage{cost(12, 9, 30), cost(2, 2, 30), cost(5, 1.5, 30)}
	if got := [...]usage{sum(runs...), median(runs), median(runs[:2])}; got != want {
		t.Errorf("the sum and medians are %v", got)
	}
}

func TestDistortion(t *testing.T) {
	const unit = 6.141851 // dB for a difference of length 1
	if got := distortion([]float32{0, 0, 1, 1}, []float32{3, 4, 1, 2}, 2); math.Abs(got-6*unit) > 1e-4 {
		t.Errorf("got %g, want %g", got, 6*unit)
	}
}
