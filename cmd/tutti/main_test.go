package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/configs"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/testkit"
)

func TestDemo(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	out := t.TempDir()
	stdout, stderr := tutti(t, 0, "TERM=xterm-256color", "demo", "--out", out)
	wantText(t, stdout, "synthetic speech", filepath.Join(out, "voice.htsvoice"))
	wantText(t, stdout, "constancy", filepath.Join(out, "sweep", "report.html"), filepath.Join(out, "synthetic.wav"))
	wantText(t, string(readFile(t, out, "sweep", "report.html")), "synthetic")
	if variants := glob(t, out, "sweep", "*", "model.tutti"); len(variants) != 8 {
		t.Errorf("the sweep has made %v", variants)
	}
	wantAudible(t, filepath.Join(out, "synthetic.wav"), 29)
	wantText(t, stderr, "features", "log likelihood")
	if strings.ContainsAny(stdout+stderr, "\x1b\r") || strings.Contains(stderr, "warning") {
		t.Errorf("a pipe got escape codes or warnings: %q", stdout+stderr)
	}
	_, err := model.Load(filepath.Join(out, "model.tutti"))
	check(t, err)
	wantText(t, string(readFile(t, out, "report.html")), "synthetic", "<svg", "</html>")

	// Scripts rely on these names, so they are not read through the type that writes them.
	var summary map[string]any
	check(t, json.Unmarshal(readFile(t, out, "summary.json"), &summary))
	wantPositive := func(object any, names ...string) {
		t.Helper()
		for _, name := range names {
			if number, _ := object.(map[string]any)[name].(float64); number <= 0 {
				t.Errorf("%s is %v", name, object.(map[string]any)[name])
			}
		}
	}
	wantPositive(summary, "speakers", "utterances", "frames")
	wantPositive(summary["jobs"], "run")
	if skipped, isList := summary["skipped"].([]any); !isList || len(skipped) > 0 ||
		summary["jobs"].(map[string]any)["reused"] != 0.0 {
		t.Errorf("skipped is %#v and jobs is %v; want an empty list, and none reused", summary["skipped"], summary["jobs"])
	}
	if want := len(glob(t, out, "synthetic", "corpus", "*", "*.wav")); summary["utterances"] != float64(want) {
		t.Errorf("%v utterances of %d are used", summary["utterances"], want)
	}
	kinds := map[any]bool{}
	for _, item := range summary["stages"].([]any) {
		stage := item.(map[string]any)
		kinds[stage["kind"]] = true
		wantPositive(stage, "frames", "cpu_seconds")
		logLik, present := stage["loglik_per_frame"]
		if name, _ := stage["name"].(string); name == "" || !present || stage["kind"] == "accumulate" && logLik == nil {
			t.Errorf("a stage lacks its name or likelihood: %v", stage)
		}
	}
	if !kinds["features"] || !kinds["accumulate"] || !kinds["cluster"] {
		t.Errorf("the kinds of stage are %v", kinds)
	}

	stdout, stderr = tutti(t, 0, "demo", "--out", out, "--json", "--quiet")
	if stdout != string(readFile(t, out, "summary.json")) || stderr != "" {
		t.Errorf("--json --quiet must print the summary alone; got:\n%s\nand:\n%s", stdout, stderr)
	}
	wantSpeech(t, out, glob(t, out, "synthetic", "unseen", "*.lab")[0])
}

func TestWrongUsageAndUnusableInputExitWith2(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p, dir := syntheticProject(t, 1, 2), t.TempDir()
	file := func(name, text string) string { return writeFile(t, filepath.Join(dir, name), text) }
	for name, c := range map[string]struct{ words, want []string }{
		"mistyped command":       {[]string{"trian"}, []string{"train"}},
		"unknown flag":           {p.words("--colour"), []string{"--colour", "tutti train --help"}},
		"mistyped flag":          {p.words("--langauge", "thai"), []string{"did you mean --language?"}},
		"missing argument":       {[]string{"eval", "--corpus", dir}, []string{"tutti eval MODEL --corpus CORPUS"}},
		"text without its flag":  {[]string{"synth", dir, "ni3 hao3", "--out", "a.wav"}, []string{"ni3 hao3", "--text"}},
		"language without one":   {[]string{"check", "--corpus", dir, "--language", "english"}, []string{"thai", "--questions"}},
		"missing flag":           {[]string{"train", "--out", p.out}, []string{"corpus"}},
		"missing context":        {[]string{"train", "--out", p.out, "--corpus", p.corpus}, []string{"--questions", "--language"}},
		"mistyped --set":         {p.words(set("clustering.metod=pooled")...), []string{"clustering.method"}},
		"mistyped recipe key":    {p.words(file("typo.yaml", "training:\n  ronuds: 1\n")), []string{"typo.yaml:2", "rounds"}},
		"mistyped variable":      {p.afresh(t, "TUTTI_TRAINING_ROUND=1").words(), []string{"TUTTI_TRAINING_ROUNDS"}},
		"abbreviated method":     {p.words(set("clustering.method=stc")...), []string{"shared-tree"}},
		"settings that conflict": {p.words(set("analysis.f0_low_hz=200", "analysis.f0_high_hz=100")...), []string{"analysis.f0_high_hz"}},
		"unknown recipe":         {p.words("poled"), []string{"poled", "pooled"}},
		"variable of wrong type": {p.afresh(t, "TUTTI_WORKERS=many").words(), []string{"TUTTI_WORKERS"}},
		"unknown kernels":        {p.afresh(t, "TUTTI_KERNELS=sse").words(), []string{"avx2"}},
		"nobody to work":         {p.words("--workers", "0"), []string{"--nats"}},
		"negative workers":       {p.words("--workers", "-1"), []string{"--workers"}},
		"foreign numerics":       {p.words("--numerics", "other"), []string{"--workers 0"}},
		"missing corpus":         {p.words("--corpus", filepath.Join(dir, "absent")), []string{"absent"}},
		"empty corpus":           {p.words("--corpus", t.TempDir()), nil},
		"empty selection":        {p.words(set("corpus.select=gender=male")...), []string{"corpus.select"}},
		"bad question":           {p.words("--questions", file("bad.hed", "QS \"a\" {*-a+*}\nQS \"b\" {*-b+*\n")), []string{"bad.hed:2"}},
		"output is a file":       {p.words("--out", file("taken", "")), []string{"--out"}},
		"worker without a queue": {[]string{"worker", "--store", dir}, []string{"nats"}},
		"export of no model":     {[]string{"export", p.questions, "--format", "htsvoice", "--out", "x"}, []string{"questions.hed", "not a tutti model"}},
	} {
		t.Run(name, func(t *testing.T) {
			stdout, stderr := tutti(t, exitUsage, c.words...)
			wantText(t, stderr, c.want...)
			if stdout != "" {
				t.Errorf("standard output has %q", stdout)
			}
		})
	}
}

func TestFailureExitsWith1(t *testing.T) {
	t.Parallel()
	p := syntheticProject(t, 1, 4)
	check(t, os.Mkdir(filepath.Join(p.out, "model.tutti"), 0o777))
	_, stderr := tutti(t, exitFailed, p.words(brief()...)...)
	wantText(t, stderr, "cannot write", "model.tutti")
}

func TestFlagsBeatVariablesBeatTheRecipe(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := syntheticProject(t, 1, 8)
	options := append(brief(), writeFile(t, filepath.Join(t.TempDir(), "recipe.yaml"), "corpus:\n  limit: 7\n"))
	fromRecipe := p.train(t, options...).Utterances
	unused := filepath.Join(t.TempDir(), "unused")
	p.env = []string{"TUTTI_CORPUS_LIMIT=6", "TUTTI_QUIET=true", "TUTTI_OUT=" + unused}
	fromVariable := p.train(t, options...)
	fromFlag := p.train(t, append(options, "--set", "corpus.limit=5", "--quiet=false")...)
	if got := []int{fromRecipe, fromVariable.Utterances, fromFlag.Utterances}; !slices.Equal(got, []int{7, 6, 5}) {
		t.Errorf("the recipe, the variable and the flag give limits of %v, want 7, 6 and 5", got)
	}
	if strings.Contains(fromVariable.log, "features") || !strings.Contains(fromFlag.log, "features") {
		t.Errorf("TUTTI_QUIET logs %q, and --quiet=false over it %q", fromVariable.log, fromFlag.log)
	}
	if _, err := os.Stat(unused); err == nil {
		t.Error("TUTTI_OUT was used beside --out")
	}
}

func TestEveryBuiltInRecipeTrains(t *testing.T) {
	testkit.Slow(t)
	t.Parallel()
	p := syntheticProject(t, 2, 8)
	methods := map[string]string{"": p.train(t, brief()...).Clustering}
	for _, name := range configs.RecipeNames() {
		if text, _ := configs.Recipe(name); !strings.Contains(string(text), "\nsweep:") { // those have tests of their own
			methods[name] = p.train(t, append(brief(), name)...).Clustering
		}
	}
	if methods[""] != "shared-tree" || methods["pooled"] != "pooled" || methods["strict-shared-tree"] != "shared-tree" {
		t.Errorf("the recipes cluster by %v", methods)
	}
}

func TestExport(t *testing.T) {
	t.Parallel()
	p, dir := syntheticProject(t, 1, 6), t.TempDir()
	p.train(t, brief()...)
	tutti(t, 0, "export", p.out, "--format", "htsvoice", "--out", filepath.Join(dir, "again.htsvoice"))
	if !bytes.Equal(readFile(t, dir, "again.htsvoice"), readFile(t, p.out, "voice.htsvoice")) {
		t.Error("model.tutti exports another voice than training wrote")
	}
	_, stderr := tutti(t, 0, "export", p.out, "--format", "hts", "--corpus", p.corpus, "--out", dir)
	var names []string
	check(t, filepath.WalkDir(dir, func(path string, _ os.DirEntry, err error) error {
		names = append(names, path)
		return err
	}))
	for _, stem := range p.stems(t) {
		wantText(t, fmt.Sprint(names, stderr), filepath.Base(stem)+".cmp", filepath.Base(stem)+".lab")
	}
	tutti(t, 0, "export", p.out, "--format", "htsvoice", "--out", filepath.Join(dir, "again.htsvoice"))
	other := writeFile(t, filepath.Join(dir, "model.tutti"), readFile(t, p.out, "model.tutti"))
	_, stderr = tutti(t, exitUsage, "export", p.out, "--format", "htsvoice", "--out", other)
	wantText(t, stderr, "would replace "+other)
	_, stderr = tutti(t, exitUsage, "export", p.out, "--format", "onnx", "--out", dir)
	wantText(t, stderr, "onnx", "htsvoice")
}

func TestVersion(t *testing.T) {
	t.Parallel()
	stdout, _ := tutti(t, 0, "TUTTI_KERNELS=portable", "version", "--json")
	var got map[string]string
	check(t, json.Unmarshal([]byte(stdout), &got))
	if got["protocol"] != protocol.Current().ID() || got["kernels"] != "portable" ||
		!strings.Contains(got["numerics"], "portable") ||
		got["version"] == "" {
		t.Errorf("got %v", got)
	}
}
