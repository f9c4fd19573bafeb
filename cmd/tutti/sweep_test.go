package main

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit"
)

func (p project) sweepWords(options ...string) []string {
	words := append(p.words(options...), "--test", p.test)
	words[len(p.env)] = "sweep"
	return words
}

// sweep runs a sweep, which must end with the given status, and never need a repair.
func (p project) sweep(t *testing.T, status int, options ...string) (ranking output.Ranking) {
	t.Helper()
	stdout, log := tutti(t, status, append(p.sweepWords(options...), "--json")...)
	check(t, json.Unmarshal([]byte(stdout), &ranking))
	if strings.Contains(log, "making it again") {
		t.Errorf("one variant deleted what another needed:\n%s", log)
	}
	return ranking
}

func (p project) variant(t *testing.T, v output.Ranked) (summary result.Summary) {
	t.Helper()
	check(t, json.Unmarshal(readFile(t, p.out, v.Folder, "summary.json"), &summary))
	return summary
}

func TestTreeStructuresOnMandarin(t *testing.T) {
	t.Parallel()
	p := project{
		corpus:   testkit.Shared(t, "corpora", "mandarin", "train"),
		test:     testkit.Shared(t, "corpora", "mandarin", "test"),
		language: "mandarin",
		out:      t.TempDir(),
	}
	ranking := p.sweep(t, 0, "tree-structures")
	if len(ranking.Variants) != 8 {
		t.Fatalf("there are %d variants", len(ranking.Variants))
	}
	if worst := ranking.Variants[7]; worst.Folder != "structure=single,tone_questions=false" ||
		worst.Intervals["f0_rmse_cents"].DifferenceLow <= 0 {
		t.Errorf("the worst F0 is that of %s, %+v", worst.Folder, worst.Intervals["f0_rmse_cents"])
	}

	ran, second := map[string]int{}, ranking.Variants[1]
	for _, v := range ranking.Variants {
		for _, stage := range p.variant(t, v).Stages {
			ran[stage.Name] += stage.Jobs.Run
		}
	}
	alone := p.afresh(t)
	options := []string{"tree-structures", "--test", p.test}
	for key, value := range second.Settings {
		options = append(options, set(fmt.Sprint(key, "=", value))...)
	}
	got := alone.train(t, options...)
	if !bytes.Equal(got.model, readFile(t, p.out, second.Folder, "model.tutti")) || *got.Test.F0RMSE != *second.F0RMSE {
		t.Errorf("tutti train makes another model of %s, or scores it otherwise", second.Folder)
	}
	for _, stage := range got.Stages[:slices.IndexFunc(got.Stages, func(s result.Stage) bool { return s.Kind == "cluster" })] {
		if ran[stage.Name] != stage.Jobs.Run {
			t.Errorf("%s took %d jobs in the sweep, and %d for one voice", stage.Name, ran[stage.Name], stage.Jobs.Run)
		}
	}
	if again := p.sweep(t, 0, "tree-structures"); again.Jobs.Run != 0 ||
		again.Jobs.Reused != ranking.Jobs.Run+ranking.Jobs.Reused {
		t.Errorf("the sweep took %+v, and again %+v", ranking.Jobs, again.Jobs)
	}
}

func TestSweepOverSpeakersGoesOnPastFailures(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := generate(t, synthetic.Options{Speakers: 4, Utterances: 4, Test: 3, Seed: 1, Transcripts: true})
	speakers := glob(t, p.corpus, "synthetic*")
	check(t, os.Rename(speakers[0], filepath.Join(p.corpus, "=1+1")))
	check(t, os.Rename(glob(t, p.test, "synthetic*")[0], filepath.Join(p.test, "<script>")))
	for _, path := range glob(t, speakers[1], "*.txt") {
		writeFile(t, path, "<script>")
	}
	check(t, os.Rename(speakers[1], filepath.Join(p.corpus, "<script>")))
	ranking := p.sweep(
		t,
		1,
		append(
			brief(),
			"--vary",
			"corpus.select=gender=male,speaker==1+1,speaker=<script>,=1+1",
			"--vary",
			"corpus.limit=3,0",
		)...)

	var sizes []int
	for _, v := range ranking.Variants {
		if sizes = append(sizes, v.TrainingUtterances); (v.Error == "") != (v.Evaluation != nil) {
			t.Errorf("%s has the error %q", v.Folder, v.Error)
		}
	}
	if slices.Sort(sizes[:4]); !slices.Equal(sizes, []int{3, 3, 4, 8, 0, 0, 0, 0}) {
		t.Errorf("the variants were trained on %v utterances", sizes)
	}
	page := string(readFile(t, p.out, "report.html"))
	if wantText(t, page, "&lt;script&gt;", "no utterance can be used"); strings.Contains(page, "<script") {
		t.Error("the page has a script")
	}
	rows, err := csv.NewReader(bytes.NewReader(readFile(t, p.out, "results.csv"))).ReadAll()
	check(t, err)
	cells := slices.Concat(rows...)
	if len(rows) != 9 || !slices.Contains(cells, "'=1+1") ||
		slices.ContainsFunc(cells, func(cell string) bool { return strings.HasPrefix(cell, "=") }) {
		t.Errorf("results.csv is %q", rows)
	}
}

// Variants that differ in one stream share some jobs of a stage, and not the stage.
func TestVariantsShareJobsAndLeaveNothingBehind(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := generate(t, synthetic.Options{Speakers: 2, Utterances: 6, Test: 2, Seed: 1, Transcripts: true})
	settings := brief("jobs.tree_rows=200")
	ranking := p.sweep(
		t,
		0,
		append(
			settings,
			"--vary",
			"clustering.lf0.structure=single,simple,trend",
			"--vary",
			"training.weight_floor=0.05,0.01",
		)...)
	for _, v := range ranking.Variants[:2] {
		options := slices.Clone(settings)
		for key, value := range v.Settings {
			options = append(options, set(fmt.Sprint(key, "=", value))...)
		}
		if got := p.afresh(t).train(t, options...); !bytes.Equal(got.model, readFile(t, p.out, v.Folder, "model.tutti")) {
			t.Errorf("tutti train makes another model of %s", v.Folder)
		}
	}
	for _, path := range glob(t, p.out, "store", "objects", "*", "*") {
		if magic := string(readFile(t, path)[:8]); magic == "TUTTIbun" || magic == "TUTTIGNS" || magic == "TUTTIPRB" {
			t.Errorf("a %s is left in the store", magic)
		}
	}
}
