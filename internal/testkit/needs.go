// Package testkit gives tests the things that live outside the checkout:
// reference data, outside programs and real servers.
package testkit

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

// Root returns the top folder of the checkout.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..")
}

// Slow leaves a test out of go test -short. Shared and Program do so too.
func Slow(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("it is slow, so -short leaves it out")
	}
}

// Shared returns a path in the reference data beside the checkout, or in
// $SHARED_DATA. Without it the test skips, or fails in CI.
func Shared(t testing.TB, parts ...string) string {
	t.Helper()
	Slow(t)
	root := os.Getenv("SHARED_DATA")
	if root == "" {
		root = filepath.Join(Root(), "..", "shared")
	}
	path := filepath.Join(append([]string{root}, parts...)...)
	if _, err := os.Stat(path); err != nil {
		Missing(t, "the reference data "+path)
	}
	return path
}

// Program returns the path of an outside program on PATH. Without it the test
// skips, or fails in CI.
func Program(t testing.TB, name string) string {
	t.Helper()
	Slow(t)
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, name+" on PATH")
	}
	return path
}

// Missing skips a test that needs something, or fails it in CI.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("CI needs %s", what)
	}
	t.Skipf("needs %s", what)
}
