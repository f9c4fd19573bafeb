//go:build linux

package chaos

import (
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"syscall"
	"testing"

	"github.com/tutti-speech/tutti/internal/testkit"
)

// scratch holds what all the tests share.
var scratch string

const scratchVariable = "CHAOS_SCRATCH"

func TestMain(m *testing.M) {
	if scratch = os.Getenv(scratchVariable); scratch == "" {
		os.Exit(supervise())
	}
	_ = syscall.Mount("tmpfs", scratch, "tmpfs", 0, "") // it is only quicker
	_ = flag.Set("test.parallel", "6")                  // unless it is given; the tests mostly wait
	m.Run()
}

// supervise runs the tests in a child, and clears up however that ends. If it
// may, it gives the child mounts of its own, which then end with it.
func supervise() int {
	runtime.LockOSThread() // Pdeathsig follows the thread
	dir, err := os.MkdirTemp("", "tutti-chaos-")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	defer os.RemoveAll(dir)
	asRoot := func(id int) []syscall.SysProcIDMap { return []syscall.SysProcIDMap{{HostID: id, Size: 1}} }
	for _, attributes := range []syscall.SysProcAttr{
		{Unshareflags: syscall.CLONE_NEWNS},
		{
			Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNS,
			UidMappings: asRoot(os.Getuid()), GidMappings: asRoot(os.Getgid()),
		},
		{},
	} {
		attributes.Pdeathsig = syscall.SIGKILL
		child := exec.Command(os.Args[0], os.Args[1:]...)
		child.Env = append(os.Environ(), scratchVariable+"="+dir, "TMPDIR="+dir)
		child.Stdout, child.Stderr, child.SysProcAttr = os.Stdout, os.Stderr, &attributes
		if err = child.Run(); child.ProcessState != nil {
			return child.ProcessState.ExitCode()
		}
	}
	fmt.Fprintln(os.Stderr, err)
	return 1
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// build makes the command under test, as its users do.
func build(name string, flags ...string) (program string, err error) {
	program = filepath.Join(scratch, name)
	cmd := exec.Command(
		"go",
		append(append([]string{"build", "-buildvcs=false", "-ldflags=-s", "-o", program}, flags...), "./cmd/tutti")...)
	cmd.Dir = testkit.Root()
	if log, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("go build: %w\n%s", err, log)
	}
	return program, nil
}

var tutti = sync.OnceValues(func() (string, error) {
	program, err := build("tutti")
	// Go's cache of test results watches only the folders that a test has read.
	for _, folder := range []string{"cmd", "configs", "internal"} {
		err = errors.Join(
			err,
			filepath.WalkDir(filepath.Join(testkit.Root(), folder), func(string, fs.DirEntry, error) error { return nil }),
		)
	}
	return program, err
})
