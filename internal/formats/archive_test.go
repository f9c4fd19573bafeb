package formats

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

// edition numbers the newest set of whole files. Raise it when a test says so.
const edition = 2

// The archives of an edition.
const (
	storeArchive = "store.tar.gz"
	filesArchive = "files.tar.gz"
	modelArchive = "model-%s.tar.gz"
)

func editionPath(name string) string {
	return filepath.Join("testdata", fmt.Sprint("edition-", edition), name)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// files holds contents by their paths, which have slashes.
type files map[string][]byte

func readFolder(t *testing.T, dir string) files {
	t.Helper()
	all, root := files{}, os.DirFS(dir)
	check(t, fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			all[name], err = fs.ReadFile(root, name)
		}
		return err
	}))
	return all
}

func (f files) writeTo(t *testing.T, dir string) string {
	t.Helper()
	for name, data := range f {
		path := filepath.Join(dir, name)
		check(t, os.MkdirAll(filepath.Dir(path), 0o777))
		check(t, os.WriteFile(path, data, 0o666))
	}
	return dir
}

// pack returns a tar file without owners or times.
func (f files) pack(t *testing.T) []byte {
	t.Helper()
	var packed bytes.Buffer
	w := tar.NewWriter(&packed)
	for _, name := range slices.Sorted(maps.Keys(f)) {
		check(t, w.WriteHeader(&tar.Header{Name: name, Mode: 0o644, Size: int64(len(f[name]))}))
		_, err := w.Write(f[name])
		check(t, err)
	}
	check(t, w.Close())
	return packed.Bytes()
}

func readArchive(t *testing.T, path string) files {
	t.Helper()
	all, r := files{}, tar.NewReader(bytes.NewReader(readCompressed(t, path)))
	for {
		entry, err := r.Next()
		if errors.Is(err, io.EOF) {
			return all
		}
		check(t, err)
		all[entry.Name], err = io.ReadAll(r)
		check(t, err)
	}
}

func compress(t *testing.T, data []byte) []byte {
	t.Helper()
	var compressed bytes.Buffer
	w, err := gzip.NewWriterLevel(&compressed, gzip.BestCompression)
	check(t, err)
	_, err = w.Write(data)
	check(t, errors.Join(err, w.Close()))
	return compressed.Bytes()
}

func readCompressed(t *testing.T, path string) []byte {
	t.Helper()
	file, err := os.Open(path)
	check(t, err)
	defer file.Close()
	r, err := gzip.NewReader(file)
	check(t, err)
	data, err := io.ReadAll(r)
	check(t, err)
	return data
}

// inEveryEdition runs a test on each archive whose name matches a pattern.
func inEveryEdition(t *testing.T, pattern string, test func(*testing.T, files)) {
	t.Helper()
	for number := 1; number <= edition; number++ {
		dir := fmt.Sprint("edition-", number)
		paths, err := filepath.Glob(filepath.Join("testdata", dir, pattern))
		check(t, err)
		if len(paths) == 0 {
			t.Errorf("testdata/%s has no %s; restore it or, for a new edition, run %s", dir, pattern, generator)
		}
		for _, path := range paths {
			t.Run(dir+"/"+filepath.Base(path), func(t *testing.T) { test(t, readArchive(t, path)) })
		}
	}
}

// checkNothingLost fails unless what was read from a JSON document still holds
// each of its values. Package json skips a field that was renamed without a word.
func checkNothingLost(t *testing.T, name string, stored []byte, read any) {
	t.Helper()
	again, err := json.Marshal(read)
	check(t, err)
	var before, after any
	check(t, errors.Join(json.Unmarshal(stored, &before), json.Unmarshal(again, &after)))
	compareJSON(t, name, before, after)
}

func compareJSON(t *testing.T, path string, before, after any) {
	t.Helper()
	switch before := before.(type) {
	case map[string]any:
		fields, _ := after.(map[string]any)
		for key, value := range before {
			compareJSON(t, path+"."+key, value, fields[key])
		}
	case []any:
		items, _ := after.([]any)
		if len(items) != len(before) {
			t.Errorf("%s was stored with %d items, and is read with %d", path, len(before), len(items))
			return
		}
		for i := range before {
			compareJSON(t, fmt.Sprintf("%s[%d]", path, i), before[i], items[i])
		}
	default:
		if before != after {
			t.Errorf("%s was stored as %v, and is read as %v", path, before, after)
		}
	}
}
