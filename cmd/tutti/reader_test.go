package main

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/testkit"
)

// reader types the commands of one page of the manual.
type reader struct {
	t *testing.T
	*materials
	kind    string            // of corpus, as the last command that named one says
	folders map[string]string // for each kind
	state   string            // the lines so far that change the shell
	servers *strings.Replacer // from the manual's addresses to the test's own
	env     []string
}

// quick changes no command's meaning.
var quick = []string{
	"TUTTI_TRAINING_INITIAL_PASSES=1", "TUTTI_TRAINING_MONOPHONE_PASSES=1", "TUTTI_TRAINING_ROUNDS=1", "TUTTI_TRAINING_TIED_PASSES=1",
	"TUTTI_SAT_ROUNDS=1", "TUTTI_SAT_PASSES=1", "TUTTI_ADAPT_ROUNDS=1", "TUTTI_ANALYSIS_ORDER=8", "TUTTI_CORPUS_MAX_SKIPPED_PERCENT=50",
	"TUTTI_GPR_STRIDE_FRAMES=8", "TUTTI_GPR_INDUCING_POINTS=8", "TUTTI_GPR_KERNEL_STEPS=1", "TUTTI_LATENT_INDUCING_POINTS=4", "TUTTI_LATENT_ITERATIONS=3",
	"TUTTI_PUBLISH_TOLERANCE_PERCENT=1000",
}

func newReader(t *testing.T, m *materials, page string) *reader {
	path := strings.Join([]string{filepath.Dir(tuttiBinary), os.Getenv("HTS_BIN"), os.Getenv("PATH")}, ":")
	r := &reader{
		t:         t,
		materials: m,
		kind:      thaiKind,
		folders:   map[string]string{},
		servers:   strings.NewReplacer(),
		env:       append(slices.Clone(quick), "PATH="+path),
	}
	if strings.Contains(page, "s3://speech") {
		r.startServers(page)
	}
	return r
}

func (r *reader) startServers(page string) {
	s3, _ := testkit.S3Server(r.t)
	nats := testkit.NATSServer(r.t)
	r.env = append(r.env, s3...)
	replacements := []string{
		"s3://speech/",
		"s3://tutti/",
		"nats://nats.example:4222",
		nats,
		"nats://127.0.0.1:4222",
		nats,
	}
	for _, variable := range s3 {
		name, _, _ := strings.Cut(variable, "=")
		replacements = append(replacements, name+"=…", variable, name+"=http://s3.example:7070", variable)
	}
	r.servers = strings.NewReplacer(replacements...)
	if strings.Contains(page, "s3://speech/news") {
		upload(r.t, s3, filepath.Join(r.folder(), "speech"), "news")
		upload(r.t, s3, filepath.Join(r.folder(), "held-out"), "held-out")
	}
	const publish = "tutti train --corpus speech --test held-out --language thai --lexicon words.dict --store s3://speech/tutti --publish news --out earlier"
	if !strings.Contains(page, "tutti worker") {
		r.run(publish + " --set corpus.limit=6")
	}
	if strings.Contains(page, "tutti rollback") {
		r.run(publish + " --set corpus.limit=7")
	}
	if strings.Contains(page, "tutti cancel") {
		r.leaveRunning(publish+" --nats nats://nats.example:4222 --workers 0", exitCancelled)
	}
}

func (r *reader) folder() string {
	if r.folders[r.kind] == "" {
		r.folders[r.kind] = r.t.TempDir()
		r.lay(r.t, r.kind, r.folders[r.kind])
	}
	return r.folders[r.kind]
}

var (
	comment = regexp.MustCompile(`\s+# .*`)
	program = regexp.MustCompile(`^(?:[A-Z_]+=\S+ )*(?:bin/)?(\S+)`)
)

func (r *reader) follow(block string) {
	// The tests in tools/deploy do what these do, without a cluster or a registry.
	containers := strings.Contains(block, "docker ")
	for line := range strings.Lines(strings.ReplaceAll(block, "\\\n", "")) {
		if line = strings.TrimSpace(comment.ReplaceAllString(line, "")); line == "" {
			continue
		}
		switch name := program.FindStringSubmatch(line)[1]; {
		case name == "make" || name == "go":
			wantTargets(r.t, line)
		case containers && name == "tutti":
			r.run(line + " --help")
		case containers || name == "nats-server": // the test has its own
		case name == "export" || name == "cd":
			r.state += line + "\n"
		case (name == "HERest" || name == "HHEd") && os.Getenv("HTS_BIN") == "":
			r.t.Log("HTS_BIN is not set, so this is not run:", line)
		case strings.HasPrefix(line, "tutti worker") || strings.Contains(line, "--watch"):
			r.leaveRunning(line, 0)
		case line == "tutti demo --out demo":
			r.kind = thaiKind
			r.demo.Do(func() { r.run("tutti demo --out " + filepath.Join(r.dir, "demo")) })
			check(r.t, os.Symlink(filepath.Join(r.dir, "demo"), filepath.Join(r.folder(), "demo")))
		default:
			r.prepare(name, line)
			r.run(line)
		}
	}
}

// prepare does what the manual leaves to its reader.
func (r *reader) prepare(program, line string) {
	switch {
	case strings.Contains(line, "--questions"):
		r.kind = labelsKind
	case strings.Contains(line, "mandarin") || strings.Contains(line, "ni3"):
		r.kind = mandarinKind
	case strings.Contains(line, "thai"):
		r.kind = thaiKind
	case program == "hts_engine":
		testkit.Program(r.t, program)
	case strings.Contains(line, "returned/"):
		sheet, err := csv.NewReader(bytes.NewReader(readFile(r.t, glob(r.t, r.folder(), "*", "listening", "tones.csv")[0]))).
			ReadAll()
		check(r.t, err)
		for _, row := range sheet[1:] {
			row[slices.Index(sheet[0], "answer")] = "y"
		}
		var filled bytes.Buffer
		check(r.t, csv.NewWriter(&filled).WriteAll(sheet))
		writeFile(r.t, filepath.Join(r.folder(), "returned", "anna.csv"), filled.Bytes())
	}
}

func (r *reader) shell(line string) *exec.Cmd {
	script := r.servers.Replace(r.state + strings.ReplaceAll(line, "bin/tutti", "tutti"))
	if strings.Contains(script, ".example") {
		r.t.Fatalf("the test has no server for an address in: %s", line)
	}
	cmd := exec.Command("sh", "-ec", script)
	cmd.Env, cmd.Dir = slices.Concat(command(r.t).Env, r.env), r.folder()
	return cmd
}

func (r *reader) run(line string) {
	if log, err := r.shell(line).CombinedOutput(); err != nil {
		r.t.Fatalf("%s: %v\n%s", line, err, log)
	}
}

// leaveRunning returns once a command has written a line, and interrupts it when the page ends.
func (r *reader) leaveRunning(line string, status int) {
	cmd := r.shell("exec " + line + " 2>&1")
	pipe, err := cmd.StdoutPipe()
	check(r.t, err)
	check(r.t, cmd.Start())
	log := bufio.NewReader(pipe)
	first, _ := log.ReadString('\n') // the status says if it ended
	r.t.Cleanup(func() {
		if status == 0 || r.t.Failed() {
			_ = cmd.Process.Signal(os.Interrupt) // it may have ended
		}
		rest, _ := log.ReadString(0)
		if _ = cmd.Wait(); cmd.ProcessState.ExitCode() != status {
			r.t.Errorf("%s: %v\n%s%s", line, cmd.ProcessState, first, rest)
		}
	})
}

// wantTargets checks, without running them, that the targets, packages and tests of a command exist.
func wantTargets(t *testing.T, line string) {
	line, _, _ = strings.Cut(line, " && ")
	words := slices.DeleteFunc(strings.Fields(line), func(word string) bool { return strings.Contains(word, "=") })
	var source []byte
	for i, word := range words[1:] {
		switch {
		case words[0] == "make" && !bytes.Contains(readFile(t, testkit.Root(), "Makefile"), []byte("\n"+word+":")):
			t.Errorf("%s: there is no target %s", line, word)
		case strings.HasPrefix(word, "./"):
			for _, file := range glob(t, testkit.Root(), word, "*.go") {
				source = append(source, readFile(t, file)...)
			}
		case words[i] == "-run":
			for name := range strings.SplitSeq(strings.Trim(word, "'"), "|") {
				if !regexp.MustCompile(`func Test\w*` + name).Match(source) {
					t.Errorf("%s: no test matches %s", line, name)
				}
			}
		}
	}
}
