package coordinator

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tutti-speech/tutti/internal/model"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/rpc"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/jobs"
	"github.com/tutti-speech/tutti/worker"
)

// startPublic starts a worker as another program would, and returns the options of a brief training.
func startPublic(t *testing.T) (*jobs.Queue, Options) {
	dir := t.TempDir()
	check(t, synthetic.Write(dir, synthetic.Options{Speakers: 2, Utterances: 3, Seed: 1, Transcripts: true}))
	o := Options{Store: t.TempDir(), Corpus: filepath.Join(dir, "corpus"), Language: "thai", Out: t.TempDir()}
	o.Set = strings.Fields("analysis.order=8 training.initial_passes=2 training.monophone_passes=1 training.rounds=1 " +
		"training.tied_passes=1 clustering.method=pooled sat.rounds=0 adapt.rounds=1")
	queue, err := jobs.Embed()
	check(t, err)
	stopped := make(chan error)
	go func() { stopped <- worker.Run(t.Context(), queue, worker.Options{Store: o.Store}) }()
	t.Cleanup(func() {
		check(t, <-stopped)
		queue.Close()
	})
	return queue, o
}

func TestTrainAdaptAndEvaluate(t *testing.T) {
	queue, o := startPublic(t)
	var log strings.Builder
	o.Progress = &log
	average, err := Train(t.Context(), queue, o)
	check(t, err)
	var summary result.Summary
	check(t, json.Unmarshal(average.JSON, &summary))
	if summary.Utterances != 6 || len(average.Scores) > 0 || !strings.Contains(log.String(), "clustering 1") {
		t.Errorf("it used %d utterances, scored %v, and logged:\n%s", summary.Utterances, average.Scores, log.String())
	}

	o.Corpus = filepath.Join(o.Corpus, summary.PerSpeaker[0].Name)
	o.Reference = average.Model
	before, err := Evaluate(t.Context(), queue, average.Model, o)
	check(t, err)
	o.Out, o.Test = t.TempDir(), o.Corpus
	adapted, err := Adapt(t.Context(), queue, average.Model, o)
	check(t, err)
	if key := "mcd_db"; !(adapted.Scores[key] < before.Scores[key]) || adapted.Model != o.Out {
		t.Errorf("adaptation into %s takes %v to %v", adapted.Model, before.Scores, adapted.Scores)
	}
}

func TestTrainAndAdaptToSeveralThenCompare(t *testing.T) {
	queue, o := startPublic(t)
	o.Adapt, o.Test = o.Corpus, o.Corpus
	average, err := Train(t.Context(), queue, o)
	check(t, err)
	o.Out = t.TempDir()
	several, err := Adapt(t.Context(), queue, average.Model, o)
	check(t, err)
	wantPlainJSON(t, json.RawMessage(several.JSON))
	if len(average.Adapted) != 2 || several.Model != "" || !maps.Equal(several.Scores, average.Scores) {
		t.Fatalf("Train gives %v and %v; Adapt %q and %v", average.Adapted, average.Scores, several.Model, several.Scores)
	}

	models := slices.Sorted(maps.Values(several.Adapted))
	o.Out, o.Corpus = "", filepath.Join(o.Corpus, filepath.Base(models[1]))
	best, err := Compare(t.Context(), queue, models, o)
	check(t, err)
	if best.Model != models[1] || best.Scores["warped_mcd_db"] == 0 {
		t.Errorf("on %s the best is %s, with %v", o.Corpus, best.Model, best.Scores)
	}
	if _, err := Compare(t.Context(), queue, models[:1], o); !errors.Is(err, ErrInput) {
		t.Errorf("one model gives %v", err)
	}
}

func TestSweepReturnsTheBestThoughAVariantFails(t *testing.T) {
	queue, o := startPublic(t)
	o.Test = o.Corpus
	best, err := Sweep(t.Context(), queue, []string{"clustering.mdl_factor=1000,0.2", "analysis.f0_high_hz=0,1"}, Options{
		Store: o.Store, Corpus: o.Corpus, Test: o.Test, Language: o.Language, Out: o.Out,
		Set: append(o.Set, "analysis.f0_low_hz=60", "corpus.select=gender=female"),
	})
	if best == nil || err == nil || !strings.Contains(err.Error(), "2 of 4 variants failed") || errors.Is(err, ErrInput) {
		t.Fatalf("got %v, with the error %v", best, err)
	}
	if _, err := model.Load(best.Model); err != nil || !strings.Contains(best.Model, "=0.2") ||
		best.Scores["mcd_db"] == 0 {
		t.Errorf("the best is %s, with %v and the error %v", best.Model, best.Scores, err)
	}
}

func TestBadOptionsAreFaultsOfInput(t *testing.T) {
	queue, good := startPublic(t)
	for want, spoil := range map[string]func(*Options){
		"Store":            func(o *Options) { o.Store = "" },
		"Corpus":           func(o *Options) { o.Corpus = "" },
		"Out":              func(o *Options) { o.Out = "" },
		"--language":       func(o *Options) { o.Language = "" },
		"--lexicon":        func(o *Options) { o.Lexicon = "missing" },
		"unknown key":      func(o *Options) { o.Set = []string{"rounds=1"} },
		"goes with --test": func(o *Options) { o.Reference = "voice" },
	} {
		o := good
		spoil(&o)
		if _, err := Train(t.Context(), queue, o); !errors.Is(err, ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gives %v, want %q", o, err, want)
		}
	}
	if _, err := Sweep(t.Context(), queue, []string{"sat.rounds=0,1"}, good); !errors.Is(err, ErrInput) {
		t.Errorf("a sweep without a test corpus gives %v", err)
	}
	for _, call := range []func(context.Context, *jobs.Queue, string, Options) (*Result, error){Adapt, Evaluate} {
		for _, name := range []string{"", "missing", "missing/model.tutti"} {
			if _, err := call(t.Context(), queue, name, good); !errors.Is(err, ErrInput) {
				t.Errorf("the model %q gives %v", name, err)
			}
		}
	}
	for _, none := range []*jobs.Queue{nil, {}} {
		_, err := Train(t.Context(), none, good)
		other := worker.Run(t.Context(), none, worker.Options{Store: good.Store})
		if !errors.Is(err, ErrInput) || !errors.Is(other, ErrInput) {
			t.Errorf("no queue gives %v, and the worker %v", err, other)
		}
	}
}

// onWrite is a writer that calls a function.
type onWrite func()

func (f onWrite) Write(text []byte) (int, error) {
	f()
	return len(text), nil
}

func TestClosingTheQueueEndsBothSides(t *testing.T) {
	_, o := startPublic(t)
	queue, err := jobs.Embed()
	check(t, err)
	stopped := make(chan error)
	go func() { stopped <- worker.Run(t.Context(), queue, worker.Options{Store: o.Store}) }()
	o.Progress = onWrite(sync.OnceFunc(queue.Close)) // when the first stage ends
	_, err = Train(t.Context(), queue, o)
	if other := <-stopped; !errors.Is(err, rpc.ErrClosed) || !errors.Is(other, rpc.ErrClosed) {
		t.Errorf("the coordinator returns %v, and the worker %v", err, other)
	}
}

// The program imports the public packages alone, and is built outside the checkout.
func TestAnotherModuleTrainsAndSpeaks(t *testing.T) {
	goTool, dir := testkit.Program(t, "go"), t.TempDir()
	check(t, synthetic.Write(dir, synthetic.Options{Speakers: 2, Utterances: 6, Seed: 1, Transcripts: true}))
	read := func(name string) string {
		data, err := os.ReadFile(filepath.Join(testkit.Root(), name))
		check(t, err)
		return string(data)
	}
	const module = "github.com/tutti-speech/tutti"
	// With tutti's own requirements it needs no network.
	manifest := strings.Replace(read("go.mod"), module, "example.com/user", 1) +
		fmt.Sprintf("\nrequire %s v0.0.0\nreplace %[1]s => %q\n", module, testkit.Root())
	for name, text := range map[string]string{
		"go.mod": manifest, "go.sum": read("go.sum"), "main.go": read("coordinator/testdata/user/main.go"),
	} {
		check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666))
	}
	command := exec.CommandContext(t.Context(), goTool, "run", ".")
	command.Dir, command.Env = dir, append(os.Environ(), "GOWORK=off")
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	data, err := os.ReadFile(filepath.Join(dir, "synthetic.wav"))
	check(t, err)
	clip, err := audio.Decode(data)
	if check(t, err); len(clip.Samples) < clip.Rate/4 || slices.Max(clip.Samples) < 1000 {
		t.Errorf("it says %d samples, up to %v", len(clip.Samples), slices.Max(clip.Samples))
	}
}
