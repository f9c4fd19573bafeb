package deploy

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// tutti is the program, built from the checkout.
var tutti string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "tutti-deploy-")
	if err != nil {
		log.Fatal(err)
	}
	tutti = filepath.Join(dir, "tutti")
	build := exec.Command("go", "build", "-C", checkout, "-o", tutti, "./cmd/tutti")
	build.Env, build.Stderr = append(os.Environ(), "CGO_ENABLED=0"), os.Stderr
	status := 1
	if build.Run() == nil {
		status = m.Run()
	}
	_ = os.RemoveAll(dir) // only litter at worst
	os.Exit(status)
}

// output runs a command that must succeed, and returns what it prints.
func output(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var problems bytes.Buffer
	cmd.Stderr = &problems
	text, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, &problems)
	}
	return strings.TrimSpace(string(text))
}

// command runs tutti with none of the user's variables.
func command(args ...string) *exec.Cmd {
	cmd := exec.Command(tutti, args...)
	cmd.Env = []string{}
	return cmd
}

func missing(t *testing.T, what string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("CI needs %s", what)
	}
	t.Skipf("needs %s", what)
}

// programChecker compares flags and variables with the real program's help.
type programChecker struct {
	t     *testing.T
	flags map[string][]string // by command
}

func newProgramChecker(t *testing.T) programChecker { return programChecker{t, map[string][]string{}} }

var (
	flagInHelp = regexp.MustCompile(`(?m)^ +(?:-\w, )?(--[a-z0-9-]+)`)
	// These have no flags, which would show in the list of processes.
	secretVariables = []string{"TUTTI_NATS_TOKEN", "TUTTI_NATS_USER", "TUTTI_NATS_PASSWORD"}
)

func (c programChecker) faultsOf(r *release) (faults []string) {
	for _, p := range r.pods() {
		if !p.isServer() {
			var variables []string
			for _, v := range p.container().Env {
				variables = append(variables, v.Name)
			}
			faults = append(faults, c.faultsOfCommand(p.container().Args, variables)...)
		}
	}
	return faults
}

func (c programChecker) faultsOfCommand(args, variables []string) (faults []string) {
	name := args[0]
	if c.flags[name] == nil {
		for _, match := range flagInHelp.FindAllStringSubmatch(output(c.t, command(name, "--help")), -1) {
			c.flags[name] = append(c.flags[name], match[1])
		}
	}
	for _, arg := range args {
		if flag, _, _ := strings.Cut(arg, "="); strings.HasPrefix(flag, "--") && !slices.Contains(c.flags[name], flag) {
			faults = append(faults, fmt.Sprintf("tutti %s has no flag %s", name, flag))
		}
	}
	for _, variable := range variables {
		key, ours := strings.CutPrefix(variable, "TUTTI_")
		flag := "--" + strings.ToLower(strings.ReplaceAll(key, "_", "-"))
		if ours && !slices.Contains(c.flags[name], flag) && !slices.Contains(secretVariables, variable) {
			faults = append(faults, fmt.Sprintf("tutti %s ignores %s", name, variable))
		}
	}
	return faults
}

func TestProgramKnowsTheSecretVariables(t *testing.T) {
	for _, variable := range append([]string{"TUTTI_NATS_SECRET"}, secretVariables...) {
		dir := t.TempDir()
		cmd := command("train", "--corpus", dir, "--language", "thai", "--out", dir)
		cmd.Env = []string{variable + "=x"}
		text, _ := cmd.CombinedOutput() // at best it stops at the empty corpus
		if bytes.Contains(text, []byte(variable)) == slices.Contains(secretVariables, variable) {
			t.Errorf("with %s: %s", variable, text)
		}
	}
}

func programVersion(t *testing.T) (v struct{ Protocol, Numerics string }) {
	if err := json.Unmarshal([]byte(output(t, command("version", "--json"))), &v); err != nil {
		t.Fatal(err)
	}
	return v
}

func TestChartHasTheProgramsProtocol(t *testing.T) {
	got := all[*scaledObject](install(t, keda))[0].Spec.Triggers[0].Metadata.Consumer
	if want := "amd64-avx-" + programVersion(t).Protocol; got != want {
		t.Errorf("KEDA watches %s, not %s; run make generate", got, want)
	}
}
