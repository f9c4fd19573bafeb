package output

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/acoustic/hsmm"
	"github.com/tutti-speech/tutti/internal/acoustic/tree"
	"github.com/tutti-speech/tutti/internal/config"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/recipe"
	"github.com/tutti-speech/tutti/internal/report"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/testkit/fixture"
	"github.com/tutti-speech/tutti/internal/text/question"
	"github.com/tutti-speech/tutti/internal/trace"
)

// sample is a run whose trees ask four questions, each on the last one's no side.
func sample(t *testing.T) (*result.Training, *recipe.Recipe) {
	questions, err := question.Parse("", "QS \"A\" {*-a+*}\nQS \"B\" {*-b+*}\nQS \"C\" {*-c+*}\nQS \"D\" {*-d+*}\n")
	if err != nil {
		t.Fatal(err)
	}
	v := &model.Voice{Analysis: fixture.Analysis(), Questions: questions}
	chain := &tree.Tree{Nodes: []tree.Node{
		{
			No:   1,
			Yes:  ^4,
			Gain: 9,
		}, {Question: 1, No: 2, Yes: ^3}, {Question: 2, No: 3, Yes: ^2}, {Question: 3, No: ^0, Yes: ^1},
	}}
	m := hsmm.NewMonophones(v.Analysis.Streams(), []string{"a"})
	v.Model = m.WithTrees(slices.Repeat([]*tree.Tree{chain}, len(m.Banks)), questions.Len())
	for i := range v.Model.Banks {
		bank := &v.Model.Banks[i]
		halves := slices.Repeat([]float32{0.5}, chain.Leaves()*bank.Size())
		bank.Mean, bank.Variance = halves, halves
		bank.Occupancy = halves[:chain.Leaves()]
		bank.Floor = make([]float64, bank.Size())
		if bank.Layout.MultiSpace {
			bank.Voiced = halves
		}
	}
	settings := recipe.Default()
	settings.Training.Rounds = 77
	return &result.Training{Voice: v, Trace: &trace.Trace{}, Summary: result.Summary{
		Speakers: 2, Frames: 400, Minutes: 8,
		Stages: []result.Stage{
			{Name: "old", Jobs: result.JobCounts{Reused: 2}}, {Name: "new", Jobs: result.JobCounts{Run: 1, Reused: 1}},
		},
		Trees:      []result.Tree{{Stream: "mgc", State: 2, Leaves: 5}},
		PerSpeaker: []result.Speaker{{Name: "ann", Frames: 100}, {Name: "bob", Frames: 300}},
		Cohorts:    []result.Cohort{{Speakers: []string{"bob"}}, {Speakers: []string{"ann"}}},
		Skipped:    []corpus.Skipped{{File: "<b>.wav", Reason: "it is empty"}},
	}}, &settings
}

func TestDescribe(t *testing.T) {
	made, settings := sample(t)
	r := describe("title", made, settings)
	top := &report.Split{Question: "A", Gain: 9, Leaves: 5,
		No: &report.Split{Question: "B", Leaves: 4, No: &report.Split{Question: "C", Leaves: 3}}}
	if !reflect.DeepEqual(r.Tops[0].Top, top) {
		t.Errorf("the top of the tree is %+v", r.Tops[0].Top)
	}
	if !reflect.DeepEqual(r.Summary, made.Summary) {
		t.Errorf("the summary is %+v", r.Summary)
	}
	isSet := func(key config.Key) bool { return key.Name == "training.rounds" && key.Default == "77" }
	if !slices.ContainsFunc(r.Recipe, isSet) {
		t.Errorf("the recipe is %v", r.Recipe)
	}
}

func wantFiles(t *testing.T, dir string, want ...string) {
	t.Helper()
	var got []string
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		if entry.Type().IsRegular() {
			got = append(got, entry.Name())
		}
	}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("the files are %v, %v; want %v", got, err, want)
	}
}

func TestWriteReplacesEveryFile(t *testing.T) {
	made, settings := sample(t)
	dir := t.TempDir()
	for _, title := range []string{"earlier", "later"} {
		if err := Write(dir, title, made, settings); err != nil {
			t.Fatal(err)
		}
	}
	wantFiles(t, dir, "model.tutti", "report.html", "summary.json", "trace.json", "voice.htsvoice")
	page, _ := os.ReadFile(filepath.Join(dir, ReportFile))
	if !strings.Contains(string(page), "later") || !strings.Contains(string(page), "&lt;b&gt;.wav") {
		t.Errorf("the report lacks its title or the skipped file:\n%s", page)
	}
}

func TestFaultInOneFileKeepsBackNoOther(t *testing.T) {
	made, settings := sample(t)
	dir := t.TempDir()
	made.Summary.CPUSeconds = math.NaN()
	if err := os.Mkdir(filepath.Join(dir, model.File), 0o777); err != nil {
		t.Fatal(err)
	}
	err := Write(dir, "", made, settings)
	if err == nil || !strings.Contains(err.Error(), model.File) || !strings.Contains(err.Error(), SummaryFile) {
		t.Errorf("got %v", err)
	}
	wantFiles(t, dir, ReportFile, TraceFile, VoiceFile)
}
