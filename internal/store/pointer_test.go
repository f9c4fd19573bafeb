package store

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
)

const racerVariable = "STORE_TEST_RACER"

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got %v, want %q", err, text)
	}
}

func collect(t *testing.T, listing iter.Seq2[Entry, error]) (entries []Entry) {
	t.Helper()
	for entry, err := range listing {
		must(t, err)
		entries = append(entries, entry)
	}
	return entries
}

func testPointers(t *testing.T, s *Store, _ string) {
	const key = "runs/a"
	swap := func(old Version, want error) Version {
		t.Helper()
		v, err := s.SwapPointer(t.Context(), key, old, []byte("same"))
		if !errors.Is(err, want) {
			t.Fatalf("swapping %q gives %v, want %v", old, err, want)
		}
		return v
	}
	if body, v, err := s.GetPointer(t.Context(), key); body != nil || v != "" || err != nil {
		t.Errorf("an absent pointer is %q at %q, %v", body, v, err)
	}
	first := swap("", nil)
	swap("", ErrConflict)
	second := swap(first, nil)
	swap(first, ErrConflict) // though the body is the same
	if body, v, err := s.GetPointer(t.Context(), key); string(body) != "same" || v != second || err != nil {
		t.Errorf("got %q at %q, %v", body, v, err)
	}
	sealed, _, err := s.backend.loadVersioned(t.Context(), key)
	must(t, err)
	sealed[len(sealed)/2] ^= 1
	for _, damaged := range [][]byte{sealed, nil} {
		must(t, s.backend.Save(t.Context(), key, damaged))
		_, v, err := s.GetPointer(t.Context(), key)
		if !errors.Is(err, ErrDamaged) {
			t.Fatalf("damage gives %v", err)
		}
		swap("", ErrConflict)
		second = swap(v, nil)
	}
	if entries := collect(t, s.List(t.Context(), "runs")); len(entries) != 1 {
		t.Errorf("List yields %v", entries)
	}
	must(t, s.Remove(t.Context(), key))
	swap(second, ErrConflict)
	swap("", nil)
}

// race appends n marks to a pointer. Two winners of one swap would lose a mark.
func race(ctx context.Context, s *Store, n int) error {
	for n > 0 {
		body, v, err := s.GetPointer(ctx, "runs/race")
		if err != nil {
			return err
		}
		if _, err = s.SwapPointer(ctx, "runs/race", v, append(body, '|')); err == nil {
			n--
		} else if !errors.Is(err, ErrConflict) {
			return err
		}
	}
	return nil
}

func wantMarks(t *testing.T, s *Store, racers, want int, racer func() error) {
	var group errgroup.Group
	for range racers {
		group.Go(racer)
	}
	must(t, group.Wait())
	if body, _, err := s.GetPointer(t.Context(), "runs/race"); len(body) != want || err != nil {
		t.Errorf("%d swaps succeeded and left %d marks, %v", want, len(body), err)
	}
}

func testRacingGoroutines(t *testing.T, s *Store, _ string) {
	wantMarks(t, s, 8, 80, func() error { return race(t.Context(), s, 10) })
}

func testRacingProcesses(t *testing.T, s *Store, location string) {
	wantMarks(t, s, 4, 100, func() error {
		racer := exec.CommandContext(t.Context(), os.Args[0])
		racer.Env = append(os.Environ(), racerVariable+"="+location)
		if log, err := racer.CombinedOutput(); err != nil {
			return fmt.Errorf("%w: %s", err, log)
		}
		return nil
	})
}

func testFiles(t *testing.T, s *Store, _ string) {
	const key = "voices/a/1-ab/model.tutti"
	data := noise(1000)
	if _, err := s.GetFile(t.Context(), key, Sum(data)); !errors.Is(err, ErrNotFound) {
		t.Errorf("an absent file gives %v", err)
	}
	must(t, s.PutFile(t.Context(), key, data))
	if got, err := s.GetFile(t.Context(), key, Sum(data)); string(got) != string(data) || err != nil {
		t.Errorf("got %d bytes, %v", len(got), err)
	}
	if _, err := s.GetFile(t.Context(), key, Sum(nil)); !errors.Is(err, ErrDamaged) {
		t.Errorf("other bytes give %v", err)
	}
	for _, own := range []string{markerKey, "objects/a", ".locks/00", "voices/.partial-a"} {
		wantError(t, s.PutFile(t.Context(), own, nil), "keeps for itself")
	}
}

func testEntries(t *testing.T, s *Store, _ string) {
	want, err := s.Put(t.Context(), noise(5))
	must(t, errors.Join(err, s.PutRecord(t.Context(), "results", want, nil)))
	for _, folder := range []string{Objects, "results"} {
		if got, ok := collect(t, s.List(t.Context(), folder))[0].Hash(); got != want || !ok {
			t.Errorf("%s holds %v, %v", folder, got, ok)
		}
	}
	for _, key := range []string{"objects/notes", "runs/" + want.String(), "objects/zz/" + want.String()} {
		if _, ok := (Entry{Key: key}).Hash(); ok {
			t.Errorf("%s has a hash", key)
		}
	}
}

func testExisting(t *testing.T, _ *Store, location string) {
	_, err := Options{Existing: true}.Open(t.Context(), location)
	must(t, err)
	for range 2 { // the first must start no store
		if _, err := (Options{Existing: true}).Open(t.Context(), location+"/absent"); !errors.Is(err, ErrLocation) {
			t.Errorf("got %v", err)
		}
	}
	if _, err := os.Stat(location + "/absent"); err == nil {
		t.Error("a folder was made")
	}
}

func TestLeftoversAreOldPartialFiles(t *testing.T) {
	root := t.TempDir()
	s, long := open(t, root), time.Now().Add(-2*leftoverAge)
	for _, key := range []string{"a/.partial-old", "a/.partial-new", "a/old"} {
		must(t, s.backend.Save(t.Context(), key, nil))
		if strings.HasSuffix(key, "old") {
			must(t, os.Chtimes(filepath.Join(root, key), long, long))
		}
	}
	found := collect(t, s.Leftovers(t.Context()))
	if len(found) != 1 || found[0].Key != "a/.partial-old" {
		t.Fatalf("got %v", found)
	}
	must(t, s.Remove(t.Context(), found[0].Key))
	if found = collect(t, s.Leftovers(t.Context())); len(found) > 0 {
		t.Errorf("%v remain", found)
	}
}

func TestFolderWaitsForRoom(t *testing.T) {
	var warnings []string
	s, err := Options{Warn: func(text string) { warnings = append(warnings, text) }}.Open(t.Context(), t.TempDir())
	must(t, err)
	f := s.backend.(folder)
	write := func(faults ...error) error {
		return f.retryWrite(t.Context(), "a", func() (err error) {
			err, faults = faults[0], faults[1:]
			return err
		})
	}
	must(t, errors.Join(write(syscall.ENOSPC, syscall.EDQUOT, nil), write(syscall.ENOSPC, nil)))
	if len(warnings) != 1 || !strings.Contains(warnings[0], "free some space") {
		t.Errorf("one stretch gives %q", warnings)
	}
	if err := write(syscall.EACCES); !errors.Is(err, syscall.EACCES) {
		t.Errorf("a lasting fault gives %v", err)
	}
	f.policy.retryTime, f.policy.lastWait = 0, time.Now().Add(-2*quietPeriod)
	if err := write(syscall.ENOSPC, syscall.ENOSPC); !errors.Is(err, syscall.ENOSPC) || len(warnings) != 2 {
		t.Errorf("a later stretch gives %v, after %q", err, warnings)
	}
}

func TestSwapGivesUpOnAHeldLock(t *testing.T) {
	s := open(t, t.TempDir())
	f := s.backend.(folder)
	lock, err := f.lock(t.Context(), "runs/a")
	must(t, err)
	defer lock.Close()
	f.policy.retryTime, f.policy.requestTimeout = 0, 0
	_, err = s.SwapPointer(t.Context(), "runs/a", "", nil)
	wantError(t, err, "holds the lock")
}
