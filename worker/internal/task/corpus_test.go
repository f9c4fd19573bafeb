package task

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/testkit"
)

func TestJobsReadOnlyUnchangedFilesBelowTheRoot(t *testing.T) {
	dir := t.TempDir()
	inside := filepath.Join(dir, "root")
	for _, err := range []error{
		os.Mkdir(inside, 0o777), os.WriteFile(filepath.Join(inside, "a"), []byte("in"), 0o666),
		os.WriteFile(filepath.Join(dir, "b"), []byte("out"), 0o666), os.Symlink("../b", filepath.Join(inside, "link")),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	root, err := os.OpenRoot(inside)
	if err != nil {
		t.Fatal(err)
	}
	defer root.Close()
	describe := func(key string) protocol.File {
		info, err := os.Stat(filepath.Join(inside, key))
		if err != nil {
			t.Fatal(err)
		}
		return protocol.FileOf(key, info)
	}
	with := &Task{roots: cluster.Roots{Folder: root}}
	if content, err := with.readCorpusFile(describe("a")); string(content) != "in" || err != nil {
		t.Errorf("got %q, %v", content, err)
	}
	stale := describe("a")
	stale.Modified--
	for _, file := range []protocol.File{describe("../b"), describe("link"), describe("."), stale} {
		if _, err := with.readCorpusFile(file); err == nil {
			t.Errorf("%+v was read", file)
		}
	}
	if _, err := (&Task{}).readCorpusFile(describe("a")); err == nil {
		t.Error("a worker without a root read a file")
	}
}

func TestJobsReadOnlyUnchangedFilesBelowAPrefix(t *testing.T) {
	env, location := testkit.S3Server(t)
	for _, variable := range env {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
	s, err := store.Options{}.Open(t.Context(), location)
	if err != nil {
		t.Fatal(err)
	}
	for _, key := range []string{"corpus/a", "corpus2/a"} { // alike, and so with one ETag
		if err := s.PutFile(t.Context(), key, []byte("in")); err != nil {
			t.Fatal(err)
		}
	}
	root, err := store.Options{}.OpenBucket(t.Context(), location+"/corpus")
	if err != nil {
		t.Fatal(err)
	}
	var etag string
	for entry, err := range root.List(t.Context()) {
		if err != nil {
			t.Fatal(err)
		}
		etag = entry.ETag
	}
	job, inside := &Task{ctx: t.Context(), roots: cluster.Roots{Buckets: []*store.Bucket{root}}}, location+"/corpus/a"
	if got, err := job.ReadInputs(store.Hash{}, []protocol.File{{Key: inside, Size: 2, ETag: etag}}); err != nil ||
		string(got[0]) != "in" {
		t.Errorf("got %q, %v", got, err)
	}
	for file, want := range map[protocol.File]string{
		{Key: location + "/corpus2/a", Size: 2, ETag: etag}:           "--corpus-root",
		{Key: location + "/corpus/../corpus2/a", Size: 2, ETag: etag}: "--corpus-root",
		{Key: "s3://other/store/corpus/a", Size: 2, ETag: etag}:       "--corpus-root",
		{Key: inside, Size: 2}:                   "--corpus-root",
		{Key: inside, Size: 2, ETag: "stale"}:    "has changed",
		{Key: inside, Size: 3, ETag: etag}:       "has changed",
		{Key: inside, Size: 1 << 40, ETag: etag}: "too large",
		{Key: inside, Size: -1, ETag: etag}:      "too large",
	} {
		if _, err := job.ReadInputs(store.Hash{}, []protocol.File{file}); err == nil ||
			!strings.Contains(err.Error(), want) ||
			errors.As(err, new(StoreError)) {
			t.Errorf("%+v gives %v", file, err)
		}
	}
}
