package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"time"

	"sigs.k8s.io/yaml"
)

// archive is a gzipped tar of files in one folder, with no owners or times of this machine.
type archive struct {
	folder string
	data   bytes.Buffer
	zip    *gzip.Writer
	tar    *tar.Writer
	err    error // the faults so far
}

func newArchive(folder string) *archive {
	a := &archive{folder: folder}
	a.zip = gzip.NewWriter(&a.data)
	a.tar = tar.NewWriter(a.zip)
	return a
}

func (a *archive) add(name string, mode int64, data []byte) {
	// tar warns of files from 1970.
	modified := time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)
	header := tar.Header{Name: path.Join(a.folder, name), Mode: mode, Size: int64(len(data)), ModTime: modified}
	err := a.tar.WriteHeader(&header)
	if err == nil {
		_, err = a.tar.Write(data)
	}
	a.err = errors.Join(a.err, err)
}

// copy adds files and whole folders of dir, less hidden files.
func (a *archive) copy(dir string, names ...string) {
	for _, name := range names {
		a.err = errors.Join(a.err, fs.WalkDir(os.DirFS(dir), name, func(name string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() || entry.Name()[0] == '.' {
				return err
			}
			data, err := os.ReadFile(filepath.Join(dir, name))
			a.add(name, 0o644, data)
			return err
		}))
	}
}

func (a *archive) finish() ([]byte, error) {
	err := errors.Join(a.err, a.tar.Close(), a.zip.Close())
	return a.data.Bytes(), err
}

// versions come from Chart.yaml, the one place that has them.
type versions struct {
	Chart   string `json:"version"`
	Program string `json:"appVersion"`
}

// packChart does as helm package does.
func packChart(dir string) (v versions, _ []byte, err error) {
	text, err := os.ReadFile(filepath.Join(dir, "Chart.yaml"))
	if err == nil {
		err = yaml.Unmarshal(text, &v)
	}
	if err != nil {
		return v, nil, fmt.Errorf("reading the chart's versions: %w", err)
	}
	a := newArchive("tutti")
	a.copy(dir, ".")
	data, err := a.finish()
	return v, data, err
}
