package main

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/internal/testkit"
)

func get(t *testing.T, url string) string {
	t.Helper()
	reply, err := http.Get(url)
	check(t, err)
	defer reply.Body.Close()
	body, err := io.ReadAll(reply.Body)
	if check(t, err); reply.StatusCode != http.StatusOK {
		t.Errorf("%s answers %d", url, reply.StatusCode)
	}
	return string(body)
}

// served returns the URL that a process has logged for its endpoints.
func served(t *testing.T, p *started) string {
	return "http://" + regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(p.await(t, "serving metrics"))
}

// listens reports whether a process has a listening TCP socket.
func listens(t *testing.T, p *started) bool {
	table, err := os.ReadFile("/proc/net/tcp")
	if err != nil {
		t.Skip("needs /proc")
	}
	six, _ := os.ReadFile("/proc/net/tcp6") // a kernel may lack it
	for _, fd := range glob(t, fmt.Sprint("/proc/", p.cmd.Process.Pid), "fd", "*") {
		target, _ := os.Readlink(fd)
		for line := range strings.Lines(string(table) + string(six)) {
			if row := strings.Fields(line); row[3] == "0A" && target == "socket:["+row[9]+"]" {
				return true
			}
		}
	}
	return false
}

func TestRunIsWatchedGuardedAndCancelled(t *testing.T) {
	t.Parallel()
	p, cluster := syntheticProject(t, 2, 4), []string{"--nats", testkit.NATSServer(t), "--store", t.TempDir()}
	train := func(options ...string) []string {
		return p.words(slices.Concat(brief(), cluster, []string{"--workers", "0"}, options)...)
	}
	status := func(words ...string) output.Status {
		stdout, _ := tutti(t, 0, slices.Concat([]string{"status", "--json"}, cluster, words)...)
		return decode[output.Status](t, stdout)
	}

	first := launch(t, train("--listen", "127.0.0.1:0")...)
	url := served(t, first)
	first.await(t, "no worker")
	wantText(t, get(t, url+"/metrics"), "tutti_run_stage 1", `tutti_run_jobs_total{result="run"} 0`)
	s := status()
	if len(s.Runs) != 1 || s.Runs[0].State != "running" || len(s.Workers) != 0 || len(s.Queues) != 1 ||
		s.Queues[0].Waiting == 0 {
		t.Fatalf("the status is %+v", s)
	}
	name := s.Runs[0].Name
	_, log := tutti(t, 1, train()...)
	wantText(t, log, "another coordinator", "tutti cancel "+name)

	tutti(t, 0, "cancel", name, cluster[2], cluster[3])
	if code, log := first.wait(); code != 4 || status(name).Runs[0].State != "cancelled" {
		t.Errorf("the cancelled run exits with %d:\n%s", code, log)
	}
	tutti(t, 2, "cancel", name, cluster[2], cluster[3])

	second := launch(t, train("--log-format", "json")...)
	second.await(t, "no worker")
	if listens(t, second) {
		t.Error("a coordinator listens unasked")
	}
	watcher := launch(t, slices.Concat([]string{"status", name, "--watch"}, cluster)...)
	worker := launch(
		t,
		slices.Concat([]string{"worker", "--listen", "127.0.0.1:0", "--log-format", "json", "--workers", "3"}, cluster)...)
	url = served(t, worker)
	code, log := second.wait()
	if code != 0 || !listens(t, worker) {
		t.Fatalf("the run exits with %d, or the worker's socket is not seen:\n%s", code, log)
	}
	if code, _ := watcher.wait(); code != 0 {
		t.Errorf("status --watch exits with %d", code)
	}
	wantText(t, watcher.stdout.String(), "done", "clustering 1", "duration leaves")
	get(t, url+"/healthz")
	get(t, url+"/readyz")
	wantText(t, get(t, url+"/metrics"), `kind="accumulate"`)
	if s := status(); len(s.Workers) != 1 || s.Workers[0].Slots != 3 || s.Workers[0].Done < s.Runs[0].Jobs.Run ||
		s.Runs[0].Jobs.Run == 0 {
		t.Errorf("the status is %+v", s)
	}
	code, workerLog := worker.interrupt(t)
	_, fault := tutti(t, 2, "train", "--log-format", "json")
	for line := range strings.Lines(log + workerLog + fault) {
		var record struct{ Time, Level, Msg string }
		if json.Unmarshal([]byte(line), &record) != nil || record.Time == "" || record.Level == "" || record.Msg == "" ||
			code != 0 {
			t.Errorf("the worker exits with %d, and a log has the line %q", code, line)
		}
	}
}

func TestFaultsOfSetUpAreNamedAndSecretsAreKept(t *testing.T) {
	t.Parallel()
	p, password, wrong := syntheticProject(t, 2, 4), rand.Text(), rand.Text()
	env, bucket := testkit.S3Server(t)
	nats := testkit.NATSServer(t, "--user", "tutti", "--pass", password)
	withPassword := func(password string) string { return strings.Replace(nats, "://", "://tutti:"+password+"@", 1) }
	closed, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer closed.Close() // it accepts nothing
	secrets := []string{password, wrong, strings.TrimPrefix(env[1], "AWS_SECRET_ACCESS_KEY=")}

	var seen strings.Builder
	run := func(status int, variables []string, options ...string) string {
		t.Helper()
		p.env = slices.Concat(env, []string{"TUTTI_STORE=" + bucket, "TUTTI_NATS=" + withPassword(password)}, variables)
		stdout, stderr := tutti(t, status, p.words(append(brief(), options...)...)...)
		seen.WriteString(stdout + stderr)
		return stderr
	}
	wantText(t, run(1, nil, "--nats", "nats://tutti:"+password+"@"+closed.Addr().String()), "cannot reach NATS")
	wantText(t, run(1, nil, "--nats", withPassword(wrong)), "NATS", "credentials")
	wantText(t, run(1, []string{"TUTTI_NATS_TOKEN=" + wrong}, "--nats", nats), "NATS", "credentials")
	wantText(t, run(1, []string{"AWS_SECRET_ACCESS_KEY=" + wrong}), "AWS_SECRET_ACCESS_KEY")
	wantText(t, run(1, nil, "--store", "s3://absent/store"), "create the bucket")
	run(2, nil, "--store", "s3://tutti:"+wrong+"@bucket/store")
	run(2, []string{"TUTTI_NATS_PASWORD=" + wrong})
	run(0, []string{"TUTTI_NATS_USER=tutti", "TUTTI_NATS_PASSWORD=" + password}, "--nats", nats, "--log-format", "json")
	run(0, nil, "--test", p.corpus, "--publish", "news")
	for _, words := range [][]string{{"status", "--json"}, {"voices", "--json"}, {"train", "--help"}, {"fetch", "news", "--out", filepath.Join(p.out, "fetched")}} {
		stdout, stderr := tutti(t, 0, append(slices.Clone(p.env), words...)...)
		seen.WriteString(stdout + stderr)
	}
	// The same again with a folder, whose every byte can be read.
	run(0, nil, "--test", p.corpus, "--publish", "news", "--store", filepath.Join(p.out, "store"))

	texts := map[string][]byte{"the logs": []byte(seen.String())}
	check(t, filepath.WalkDir(p.out, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			texts[path] = readFile(t, path)
		}
		return err
	}))
	for where, text := range texts {
		for _, secret := range secrets {
			if bytes.Contains(text, []byte(secret)) {
				t.Errorf("there is a secret in %s", where)
			}
		}
	}
}
