package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/tutti-speech/tutti/internal/output"
)

// makeFolder finds out before the work, not after it, that its results cannot be written.
func makeFolder(path string) error {
	err := os.MkdirAll(path, 0o777)
	if err == nil {
		var probe *os.File
		if probe, err = os.CreateTemp(path, ".probe"); err == nil {
			err = errors.Join(probe.Close(), os.Remove(probe.Name()))
		}
	}
	if err != nil {
		return badInput(fmt.Errorf("--out needs a folder that can be written: %w", err))
	}
	return nil
}

// saveFile writes a file, and makes its folder if need be.
func saveFile(path string, data []byte) error {
	err := os.MkdirAll(filepath.Dir(path), 0o777)
	if err == nil {
		err = output.Replace(path, data)
	}
	if err != nil {
		return badInput(fmt.Errorf("cannot write %s: %w; check --out", path, err))
	}
	return nil
}

func stem(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

// absolute leaves an address on S3 as it is, and an empty path.
func absolute(path string) string {
	if full, err := filepath.Abs(path); err == nil && path != "" && !isS3(path) {
		return full
	}
	return path
}

// folderName returns the last part of a path, even of ".".
func folderName(path string) string { return filepath.Base(absolute(path)) }

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// makeFolderOutside is makeFolder for labels, which a later scan of the corpus would take for its own.
func makeFolderOutside(path, corpus string) error {
	if inside(path, corpus) {
		return badInput(errors.New("--out lies inside the corpus, where its label files would be taken for the corpus's; give a folder outside it"))
	}
	return makeFolder(path)
}

// inside reports whether a path, which need not exist, is a folder or lies below it.
func inside(path, folder string) bool {
	for parent, _ := filepath.Abs(path); isFolder(folder) && parent != filepath.Dir(parent); parent = filepath.Dir(parent) {
		if sameFile(parent, folder) {
			return true
		}
	}
	return false
}

// resolved returns an absolute path, with links followed as far as it exists.
func resolved(path string) string {
	path = absolute(path)
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	} else if parent := filepath.Dir(path); parent != path {
		return filepath.Join(resolved(parent), filepath.Base(path))
	}
	return path
}

// sameFile reports whether two paths name one existing file.
func sameFile(a, b string) bool {
	first, err1 := os.Stat(a)
	second, err2 := os.Stat(b)
	return err1 == nil && err2 == nil && os.SameFile(first, second)
}
