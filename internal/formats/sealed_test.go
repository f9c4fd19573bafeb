package formats

import (
	"bytes"
	"context"
	"io"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/tutti-speech/tutti/internal/progress"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/store/runs"
)

// These formats are read only through a store, and a checksum ties most of them
// to a key. Their samples have the keys and contents below, which must not change.
const (
	markerMagic  = "TUTTISTO"
	recordMagic  = "TUTTIREC"
	pointerMagic = "TUTTIPTR"
	usesMagic    = "TUTTIuse"

	markerKey  = "tutti-store"
	recordKey  = "stages/00/0000000000000000000000000000000000000000000000000000000000000000"
	pointerKey = "runs/sample"
	usesKey    = "uses/sample"
	sealedBody = "a body that needs padding"
)

var usedObjects = []string{"one", "two", "three"}

func openStore(t *testing.T, content files) (s *store.Store, dir string) {
	t.Helper()
	dir = content.writeTo(t, t.TempDir())
	s, err := store.Options{Existing: content[markerKey] != nil}.Open(t.Context(), dir)
	check(t, err)
	return s, dir
}

func readKey(t *testing.T, dir, key string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(dir, key))
	check(t, err)
	return data
}

func getPointer(t *testing.T, s *store.Store, key string) []byte {
	t.Helper()
	body, _, err := s.GetPointer(t.Context(), key)
	check(t, err)
	return body
}

func setPointer(t *testing.T, s *store.Store, key string, body []byte) {
	t.Helper()
	_, version, err := s.GetPointer(t.Context(), key)
	check(t, err)
	_, err = s.SwapPointer(t.Context(), key, version, body)
	check(t, err)
}

func newMarker(t *testing.T) []byte {
	_, dir := openStore(t, nil)
	return readKey(t, dir, markerKey)
}

// recodeMarker relies on the bytes being compared, as a store opens even with a damaged marker.
func recodeMarker(t *testing.T, data []byte) []byte {
	openStore(t, files{markerKey: data})
	return newMarker(t)
}

func newRecord(t *testing.T) []byte {
	s, dir := openStore(t, nil)
	check(t, s.PutRecord(t.Context(), runs.StageRecords, store.Hash{}, []byte(sealedBody)))
	return readKey(t, dir, recordKey)
}

func recodeRecord(t *testing.T, data []byte) []byte {
	s, _ := openStore(t, files{recordKey: data})
	body, _, err := s.GetRecord(t.Context(), runs.StageRecords, store.Hash{})
	if err != nil || string(body) != sealedBody {
		t.Fatalf("the record holds %q, with the error %v", body, err)
	}
	return newRecord(t)
}

func newPointer(t *testing.T) []byte {
	s, dir := openStore(t, nil)
	setPointer(t, s, pointerKey, []byte(sealedBody))
	return readKey(t, dir, pointerKey)
}

// recodePointer returns data if it holds the right body, since no two writes of a pointer are alike.
func recodePointer(t *testing.T, data []byte) []byte {
	s, _ := openStore(t, files{pointerKey: data})
	if body := getPointer(t, s, pointerKey); string(body) != sealedBody {
		t.Fatalf("the pointer holds %q", body)
	}
	return data
}

// storeWithUses has a finished run that publishes a voice, and has used usedObjects.
func storeWithUses(t *testing.T) *store.Store {
	s, _ := openStore(t, nil)
	run := runs.Run{
		Name:    "sample",
		Voice:   "sample",
		Lease:   time.Minute,
		Display: progress.New(io.Discard, true),
		Journal: new(runs.Journal),
	}
	defer run.Display.Close()
	for _, text := range usedObjects {
		hash, err := s.Put(t.Context(), []byte(text))
		check(t, err)
		run.Journal.Use(hash)
	}
	check(t, runs.Hold(t.Context(), s, run, func(context.Context) error { return nil }))
	return s
}

func newUses(t *testing.T) []byte { return getPointer(t, storeWithUses(t), usesKey) }

// recodeUses has gc read the list, and keep just what that names.
func recodeUses(t *testing.T, data []byte) []byte {
	s := storeWithUses(t)
	again := bytes.Clone(getPointer(t, s, usesKey))
	setPointer(t, s, usesKey, data)
	_, err := s.Put(t.Context(), []byte("unused"))
	check(t, err)
	collected, err := runs.CollectOptions{}.Collect(t.Context(), s)
	if err != nil || collected.Deleted.Keys != 1 {
		t.Fatalf("gc deletes %d objects, not the one that is unused, with the error %v", collected.Deleted.Keys, err)
	}
	for _, text := range usedObjects {
		check(t, s.Check(t.Context(), store.Sum([]byte(text)), true))
	}
	return again
}
