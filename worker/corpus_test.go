package worker

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/tutti-speech/tutti/jobs"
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
	describe := func(key string) jobs.File {
		info, err := os.Stat(filepath.Join(inside, key))
		if err != nil {
			t.Fatal(err)
		}
		return jobs.FileOf(key, info)
	}
	with := &task{worker: &worker{corpus: Roots{Folder: root}}}
	if content, err := with.readCorpusFile(describe("a")); string(content) != "in" || err != nil {
		t.Errorf("got %q, %v", content, err)
	}
	stale := describe("a")
	stale.Modified--
	for _, file := range []jobs.File{describe("../b"), describe("link"), describe("."), stale} {
		if _, err := with.readCorpusFile(file); err == nil {
			t.Errorf("%+v was read", file)
		}
	}
	if _, err := (&task{worker: &worker{}}).readCorpusFile(describe("a")); err == nil {
		t.Error("a worker without a root read a file")
	}
}
