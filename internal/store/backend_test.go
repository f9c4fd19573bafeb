package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/tutti-speech/tutti/internal/testkit"
)

// useS3 points this test's environment at a server of its own.
func useS3(t testing.TB) (location string) {
	env, location := testkit.S3Server(t)
	setenv(t, env...)
	return location
}

func setenv(t testing.TB, env ...string) {
	for _, variable := range env {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
}

func open(t testing.TB, location string) *Store {
	t.Helper()
	s, err := Options{}.Open(t.Context(), location)
	must(t, err)
	return s
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(data)
	return data
}

func TestFolder(t *testing.T) { suite(t, t.TempDir()) }
func TestS3(t *testing.T)     { suite(t, useS3(t)) }

// suite is the behaviour that every backend must have.
func suite(t *testing.T, location string) {
	for name, test := range map[string]func(t *testing.T, s *Store, location string){
		"absent keys": testAbsentKeys, "bad keys": testBadKeys, "replacing": testReplacing, "listing": testListing,
		"cancelling": testCancelling, "objects": testObjects, "damage": testDamage,
		"records": testRecords, "marker": testMarker,
		"pointers": testPointers, "racing goroutines": testRacingGoroutines, "racing processes": testRacingProcesses,
		"files": testFiles, "entries": testEntries, "existing": testExisting,
	} {
		location := location + "/" + name + " ไทย+%"
		t.Run(name, func(t *testing.T) { test(t, open(t, location), location) })
	}
}

func testAbsentKeys(t *testing.T, s *Store, _ string) {
	_, loadErr := s.load(t.Context(), "a/b", 1)
	_, sizeErr := s.backend.Size(t.Context(), "a/b")
	if !errors.Is(loadErr, ErrNotFound) || !errors.Is(sizeErr, ErrNotFound) {
		t.Errorf("Load gives %v, and Size %v", loadErr, sizeErr)
	}
	must(t, s.backend.Remove(t.Context(), "a/b"))
	must(t, errors.Join(s.backend.Save(t.Context(), "a/c", nil), s.backend.Save(t.Context(), "a/d", nil)))
	must(t, s.backend.Remove(t.Context(), "a/c", "a/b", "a/d"))
	for entry, err := range s.backend.List(t.Context(), "a") {
		t.Errorf("List yields %v, %v", entry, err)
	}
}

func testBadKeys(t *testing.T, s *Store, _ string) {
	for _, key := range []string{"", ".", "../a", "a/../../b", "a//b", `..\a`} {
		if err := s.backend.Save(t.Context(), key, nil); err == nil || !strings.Contains(err.Error(), "not a key") {
			t.Errorf("saving %q gives %v", key, err)
		}
	}
}

func testReplacing(t *testing.T, s *Store, _ string) {
	values := [][]byte{noise(100_000), noise(100_001)}
	must(t, s.backend.Save(t.Context(), "a/key", values[0]))
	var group errgroup.Group
	for i := range 64 {
		group.Go(func() error {
			if err := s.backend.Save(t.Context(), "a/key", values[0]); err != nil {
				return err
			}
			got, err := s.load(t.Context(), "a/key", 1<<20)
			if err == nil && !bytes.Equal(got, values[0]) {
				err = fmt.Errorf("reader %d sees a torn value of %d bytes", i, len(got))
			}
			return err
		})
	}
	must(t, group.Wait())
	must(t, s.backend.Save(t.Context(), "a/key", values[1]))
	if size, err := s.backend.Size(t.Context(), "a/key"); size != 100_001 || err != nil {
		t.Errorf("the size is %d, %v", size, err)
	}
	calls, own := 0, errors.New("the reader's own")
	if err := s.backend.Load(t.Context(), "a/key", func(io.Reader, int64) error { calls++; return own }); !errors.Is(
		err,
		own,
	) ||
		calls != 1 {
		t.Errorf("a refusing reader gets %d calls and %v", calls, err)
	}
}

func testListing(t *testing.T, s *Store, _ string) {
	var want, got []string
	var group errgroup.Group
	group.SetLimit(8)
	for i := range 1100 { // more than a page
		key := fmt.Sprintf("many/%d/%04d", i%3, i)
		want = append(want, key)
		group.Go(func() error { return s.backend.Save(t.Context(), key, []byte("abc")) })
	}
	must(t, group.Wait())
	must(t, s.backend.Save(t.Context(), "many-more/key", nil))
	for entry, err := range s.backend.List(t.Context(), "many") {
		if err != nil || entry.Size != 3 || entry.Modified.IsZero() {
			t.Fatalf("List yields %v, %v", entry, err)
		}
		got = append(got, entry.Key)
	}
	slices.Sort(want)
	if slices.Sort(got); !slices.Equal(got, want) {
		t.Errorf("List yields %d keys, from %q", len(got), got[:min(len(got), 1)])
	}
	for _, err := range s.backend.List(t.Context(), "many") {
		must(t, err)
		break // the runtime panics if List goes on
	}

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var last error
	for _, last = range s.backend.List(ctx, "many") {
		cancel()
	}
	if !errors.Is(last, context.Canceled) {
		t.Errorf("a cancelled listing ends with %v", last)
	}
}

func testCancelling(t *testing.T, s *Store, _ string) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	hash, putErr := s.Put(ctx, nil)
	_, getErr := s.Get(ctx, hash)
	_, _, recordErr := s.GetRecord(ctx, "runs", hash)
	for i, err := range []error{putErr, getErr, recordErr, s.Check(ctx, hash, false), s.Delete(ctx, hash)} {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("call %d gives %v", i, err)
		}
	}
}

func TestFolderLeavesNoPartialFile(t *testing.T) {
	root := t.TempDir()
	s := open(t, root)
	must(t, s.backend.Save(t.Context(), "a/b/c", nil))
	if s.backend.Save(t.Context(), "a/b", []byte("x")) == nil {
		t.Fatal("a file replaces a folder")
	}
	if entries, err := os.ReadDir(filepath.Join(root, "a")); len(entries) != 1 {
		t.Errorf("the folder holds %v, %v", entries, err)
	}
}

func BenchmarkPutGet(b *testing.B) {
	for _, backend := range []struct{ name, location string }{{"folder", b.TempDir()}, {"s3", useS3(b)}} {
		s := open(b, backend.location)
		for _, size := range []int{1 << 10, 1 << 20} {
			data := noise(size)
			b.Run(fmt.Sprintf("%s/%d", backend.name, size), func(b *testing.B) {
				b.SetBytes(2 * int64(size))
				for i := 0; b.Loop(); i++ {
					copy(data, fmt.Sprint(i))
					hash, err := s.Put(b.Context(), data)
					must(b, err)
					_, err = s.Get(b.Context(), hash)
					must(b, err)
				}
			})
		}
	}
}
