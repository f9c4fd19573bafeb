//go:build linux

package chaos

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/tutti-speech/tutti/internal/kernel"
)

// process is a program that the rig has started. The rig's lock guards all but cmd.
type process struct {
	rig  *rig
	name string
	cmd  *exec.Cmd

	stdout  bytes.Buffer // to be read once it has ended
	partial []byte       // of a line
	log     []entry
	ended   bool
	watched bool // the test fails at once if it does
	struck  bool // it has been frozen, or told to end
	leased  bool // it has written a run's record
}

// entry is a line of a log.
type entry struct {
	Msg, Kind, Job, Stage string
	line                  string
	order                 int // among the lines of all processes
}

func (p *process) Write(data []byte) (int, error) {
	p.rig.update(func() {
		lines := bytes.Split(append(p.partial, data...), []byte("\n"))
		p.partial = lines[len(lines)-1]
		for _, line := range lines[:len(lines)-1] {
			if bytes.Contains(line, []byte("trying to connect to route")) { // NATS says so without end
				continue
			}
			p.rig.lines++
			e := entry{line: string(line), order: p.rig.lines}
			_ = json.Unmarshal(line, &e) // servers log plain text
			p.log = append(p.log, e)
		}
	})
	return len(data), nil
}

// start runs a program with no variables but the given ones. It is killed when the test ends.
func (r *rig) start(p *process, program string, env []string, words ...string) *process {
	p.rig, p.cmd = r, exec.CommandContext(r.ctx, program, words...)
	// With so many small processes at once, idle threads and collections would take much of the time.
	p.cmd.Env, p.cmd.Dir = append(
		[]string{"TMPDIR=" + r.dir, "GOMAXPROCS=1", "GOGC=400", "GORACE=halt_on_error=1", kernels},
		env...), r.dir
	p.cmd.Stdout, p.cmd.Stderr = &p.stdout, p
	p.cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	r.check(p.cmd.Start())
	r.update(func() {
		p.name = fmt.Sprint(p.name, " ", len(r.processes))
		r.processes = append(r.processes, p)
	})
	r.running.Go(func() {
		err := p.cmd.Wait()
		if err != nil && r.is(func() bool { return p.watched && !p.struck }) {
			r.fail("%s has ended: %v", p.name, err)
		}
		r.update(func() { p.ended = true })
	})
	return p
}

// startTutti runs one of tutti's commands on the rig's store.
func (r *rig) startTutti(p *process, words ...string) *process {
	var env []string
	if r.s3 != nil {
		env = []string{
			"AWS_ACCESS_KEY_ID=" + accessKey,
			"AWS_SECRET_ACCESS_KEY=" + r.s3.secret,
			"AWS_ENDPOINT_URL=" + r.proxy(p),
		}
	}
	p.watched = true
	return r.start(
		p,
		r.program,
		env,
		slices.Concat(words, []string{"--store", r.store, "--wait", "5m", "--log-format", "json"})...)
}

func (r *rig) startWorker() *process {
	return r.startTutti(&process{name: "worker"}, "worker", "--nats", r.natsURLs(), "--job-timeout", r.timeout.String(),
		"--workers", "2", "--cache-mb", fmt.Sprint(r.cacheMB), "--grace", "100ms", "--verbose")
}

// startCoordinator runs the workload's command, which is the same every time.
func (r *rig) startCoordinator() *process {
	p := r.startTutti(&process{name: "coordinator"}, slices.Concat(r.words, []string{
		"--nats", r.natsURLs(), "--job-timeout", r.timeout.String(), "--workers", "0", "--out", filepath.Join(r.dir, "out"),
	})...)
	r.update(func() { r.coordinator = p })
	return p
}

// ask runs a short command, and decodes what it prints.
func (r *rig) ask(command string, answer any) {
	p := r.startTutti(&process{name: command}, command, "--json")
	p.wantExit(0)
	r.check(json.Unmarshal(p.stdout.Bytes(), answer))
}

func (p *process) signal(signal syscall.Signal) {
	p.rig.note("%s: %v", p.name, signal)
	p.rig.update(func() { p.struck = signal != syscall.SIGCONT })
	p.rig.check(p.cmd.Process.Signal(signal))
}

func (p *process) wait() syscall.WaitStatus {
	p.rig.await("the end of "+p.name, func() bool { return p.ended })
	return p.cmd.ProcessState.Sys().(syscall.WaitStatus)
}

func (p *process) kill() {
	if p.signal(syscall.SIGKILL); p.wait().Signal() != syscall.SIGKILL {
		p.rig.fatalf("%s ended before it was killed: %v", p.name, p.cmd.ProcessState)
	}
}

// wantExit waits for the process, which must have logged each text.
func (p *process) wantExit(status int, texts ...string) {
	if p.wait().ExitStatus() != status {
		p.rig.fatalf("%s has ended with %v, want %d", p.name, p.cmd.ProcessState, status)
	}
	for _, text := range texts {
		if !p.said(text, 0) {
			p.rig.fatalf("%s has not logged %q", p.name, text)
		}
	}
}

// said reports whether a text is in the log, after a line. It needs the rig's lock while the process runs.
func (p *process) said(text string, after int) bool {
	return slices.ContainsFunc(p.log, func(e entry) bool { return e.order > after && strings.Contains(e.line, text) })
}

// done lists the jobs that a worker has finished, and needs the lock as said does.
func (p *process) done() []entry {
	return slices.DeleteFunc(slices.Clone(p.log), func(e entry) bool { return e.Msg != "job done" })
}

// kernels is the one variable that processes inherit.
var kernels = kernel.Variable + "=" + kernel.Active.String()
