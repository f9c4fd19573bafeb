package main

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tutti-speech/tutti/internal/kernel"
	"github.com/tutti-speech/tutti/internal/result"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/synthetic"
	"github.com/tutti-speech/tutti/internal/testkit"
	"github.com/tutti-speech/tutti/internal/trace"
)

// tuttiBinary is the command under test, built as its users build it.
var tuttiBinary string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "tutti-test-")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	tuttiBinary = filepath.Join(dir, "tutti")
	status := 1
	if log, err := exec.Command("go", "build", "-buildvcs=false", "-o", tuttiBinary, ".").CombinedOutput(); err != nil {
		fmt.Fprintf(os.Stderr, "go build: %v\n%s", err, log)
	} else {
		status = m.Run()
	}
	os.RemoveAll(dir)
	os.Exit(status)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readFile(t *testing.T, path ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	check(t, err)
	return data
}

func writeFile[T string | []byte](t *testing.T, path string, content T) string {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(path), 0o777))
	check(t, os.WriteFile(path, []byte(content), 0o666))
	return path
}

func glob(t *testing.T, pattern ...string) []string {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(pattern...))
	if len(paths) == 0 {
		t.Fatalf("nothing matches %s", filepath.Join(pattern...))
	}
	return paths
}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

// command prepares tutti in a folder of its own. As in a shell, leading
// NAME=value words are variables; none of tutti's is inherited, but for the choice of kernels.
func command(t *testing.T, words ...string) *exec.Cmd {
	env := slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "TUTTI_") && !strings.HasPrefix(v, kernel.Variable+"=") || strings.HasPrefix(v, "AWS_")
	})
	for len(words) > 0 && strings.Contains(words[0], "=") {
		env, words = append(env, words[0]), words[1:]
	}
	cmd := exec.CommandContext(t.Context(), tuttiBinary, words...)
	cmd.Env, cmd.Dir = env, t.TempDir()
	return cmd
}

// tutti runs a command, which must end with the given status.
func tutti(t *testing.T, status int, words ...string) (stdout, stderr string) {
	t.Helper()
	var out, log strings.Builder
	cmd := command(t, words...)
	cmd.Stdout, cmd.Stderr = &out, &log
	if err := cmd.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Fatal(err)
	}
	// A Go panic also exits with 2.
	if got := cmd.ProcessState.ExitCode(); got != status || strings.Contains(log.String(), "\ngoroutine ") {
		t.Fatalf("%v exits with %d, want %d:\n%s", cmd.Args[1:], got, status, &log)
	}
	return out.String(), log.String()
}

// started is a command that runs beside the test.
type started struct {
	cmd    *exec.Cmd
	stdout strings.Builder // to be read once it has ended

	changed *sync.Cond
	log     []string
	ended   bool
}

func launch(t *testing.T, words ...string) *started {
	t.Helper()
	p := &started{cmd: command(t, words...), changed: sync.NewCond(new(sync.Mutex))}
	p.cmd.Stdout = &p.stdout
	pipe, err := p.cmd.StderrPipe()
	check(t, err)
	check(t, p.cmd.Start())
	change := func(f func()) {
		p.changed.L.Lock()
		defer p.changed.L.Unlock()
		f()
		p.changed.Broadcast()
	}
	go func() {
		for lines := bufio.NewScanner(pipe); lines.Scan(); {
			change(func() { p.log = append(p.log, lines.Text()+"\n") })
		}
		_ = p.cmd.Wait() // the status says how it went
		change(func() { p.ended = true })
	}()
	t.Cleanup(func() { p.wait() })
	return p
}

// await returns the first line of the log that has the given text.
func (p *started) await(t *testing.T, text string) string {
	t.Helper()
	p.changed.L.Lock()
	defer p.changed.L.Unlock()
	for ; ; p.changed.Wait() {
		if i := slices.IndexFunc(p.log, func(line string) bool { return strings.Contains(line, text) }); i >= 0 {
			return p.log[i]
		} else if p.ended {
			t.Fatalf("%v ended while %q was awaited:\n%s", p.cmd.Args[1:], text, strings.Join(p.log, ""))
		}
	}
}

func (p *started) wait() (status int, stderr string) {
	p.changed.L.Lock()
	defer p.changed.L.Unlock()
	for !p.ended {
		p.changed.Wait()
	}
	return p.cmd.ProcessState.ExitCode(), strings.Join(p.log, "")
}

func (p *started) interrupt(t *testing.T) (status int, stderr string) {
	check(t, p.cmd.Process.Signal(os.Interrupt))
	return p.wait()
}

// start returns once a command has logged a line with the given text. Its
// result interrupts the command, and waits for it.
func start(t *testing.T, text string, words ...string) (interrupt func() (status int, stderr string)) {
	t.Helper()
	p := launch(t, words...)
	p.await(t, text)
	return func() (int, string) { return p.interrupt(t) }
}

// project is what a training command names.
type project struct {
	corpus, questions, out string
	language               string // in place of questions; Thai by default
	test                   string // a corpus of another speaker, if one was asked for
	unseen                 string // a label file that is not in the corpus
	env                    []string
}

func syntheticProject(t *testing.T, speakers, utterances int) project {
	t.Helper()
	return generate(t, synthetic.Options{Speakers: speakers, Utterances: utterances, Seed: 1})
}

func generate(t *testing.T, o synthetic.Options) project {
	t.Helper()
	dir := t.TempDir()
	check(t, synthetic.Write(dir, o))
	p := project{corpus: filepath.Join(dir, "corpus"), test: filepath.Join(dir, "test"), out: t.TempDir()}
	p.unseen = slices.MaxFunc(
		glob(t, dir, "unseen", "*.lab"),
		func(a, b string) int { return len(readFile(t, a)) - len(readFile(t, b)) },
	)
	if !o.Transcripts {
		p.questions = filepath.Join(dir, "questions.hed")
	}
	return p
}

func sharedProject(t *testing.T, name string) project {
	t.Helper()
	return project{
		corpus:    testkit.Shared(t, "corpora", name, "train"),
		questions: testkit.Shared(t, "corpora", "questions-english.hed"),
		out:       t.TempDir(),
	}
}

// afresh returns the project with an empty store, and the given variables.
func (p project) afresh(t *testing.T, env ...string) project {
	p.out, p.env = t.TempDir(), env
	return p
}

// stems lists the corpus's recordings without their extension, speaker by speaker.
func (p project) stems(t *testing.T) (stems []string) {
	t.Helper()
	for _, path := range glob(t, p.corpus, "*", "*.wav") {
		stems = append(stems, strings.TrimSuffix(path, ".wav"))
	}
	return stems
}

func (p project) words(options ...string) []string {
	context := []string{"--questions", p.questions}
	if p.questions == "" {
		context = []string{"--language", cmp.Or(p.language, "thai")}
	}
	return slices.Concat(p.env, []string{"train", "--corpus", p.corpus, "--out", p.out}, context, options)
}

// narrowKernels stays within the numerics class of the tests.
var narrowKernels = kernel.Variable + "=" + min(kernel.Active, kernel.AVX2).String()

func set(settings ...string) (options []string) {
	for _, setting := range settings {
		options = append(options, "--set", setting)
	}
	return options
}

// brief is a recipe with one stage of each kind.
func brief(settings ...string) []string {
	return append(
		set(
			"training.initial_passes=1",
			"training.monophone_passes=1",
			"training.rounds=1",
			"training.tied_passes=1",
			"sat.rounds=1",
			"sat.passes=1",
		),
		set(settings...)...)
}

// trained is what a training command left behind.
type trained struct {
	result.Summary
	model []byte
	trace trace.Trace
	log   string
}

func (p project) train(t *testing.T, options ...string) (r trained) {
	t.Helper()
	_, r.log = tutti(t, 0, p.words(options...)...)
	r.model = readFile(t, p.out, "model.tutti")
	check(t, json.Unmarshal(readFile(t, p.out, "summary.json"), &r.Summary))
	check(t, json.Unmarshal(readFile(t, p.out, "trace.json"), &r.trace))
	return r
}

// ran counts the jobs of a kind that the run did not find in the store.
func (r trained) ran(kind string) (n int) {
	for _, node := range r.trace.Nodes {
		if node.Kind == kind {
			n++
		}
	}
	return n
}

// logLik is that of the last pass.
func (r trained) logLik() (last float64) {
	for _, stage := range r.Stages {
		if stage.LogLikPerFrame != nil {
			last = *stage.LogLikPerFrame
		}
	}
	return last
}

func (r trained) leaves() (n int) {
	for _, tree := range r.Trees {
		n += tree.Leaves
	}
	return n
}

func wantSameModel(t *testing.T, got, want trained) {
	t.Helper()
	if !bytes.Equal(got.model, want.model) {
		t.Errorf(
			"model.tutti differs: %d leaves and log likelihood %v, want %d and %v",
			got.leaves(),
			got.logLik(),
			want.leaves(),
			want.logLik(),
		)
	}
}

// wantSpeech has hts_engine speak a label file with a run's voice.
func wantSpeech(t *testing.T, out, labels string) {
	t.Helper()
	wav := filepath.Join(t.TempDir(), "synthetic.wav")
	if log, err := exec.Command(testkit.Program(t, "hts_engine"), "-m", filepath.Join(out, "voice.htsvoice"), "-ow", wav, labels).CombinedOutput(); err != nil {
		t.Fatalf("hts_engine: %v\n%s", err, log)
	}
	wantAudible(t, wav, bytes.Count(readFile(t, labels), []byte("\n")))
}

func wantAudible(t *testing.T, wav string, phones int) {
	t.Helper()
	clip, err := audio.Decode(readFile(t, wav))
	check(t, err)
	audible, clipped := 0, 0
	for _, sample := range clip.Samples {
		if size := max(sample, -sample); size >= 32767 {
			clipped++
		} else if size > 100 {
			audible++
		}
	}
	n := len(clip.Samples)
	perPhone := float64(n) / float64(clip.Rate) / float64(phones)
	if perPhone < 0.04 || perPhone > 0.3 || audible < n/4 || clipped > n/100 {
		t.Errorf(
			"the synthetic speech has %.3f s a phone; of %d samples, %d are audible and %d clipped",
			perPhone,
			n,
			audible,
			clipped,
		)
	}
}
