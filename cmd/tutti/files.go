package main

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/tutti-speech/tutti/internal/input"
	"github.com/tutti-speech/tutti/internal/output"
)

// saveFile writes a file, and makes its folder if need be.
func saveFile(path string, data []byte) error {
	err := os.MkdirAll(filepath.Dir(path), 0o777)
	if err == nil {
		err = output.Replace(path, data)
	}
	if err != nil {
		return input.Badf("cannot write %s: %w; check --out", path, err)
	}
	return nil
}

func stem(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// makeFolderOutside is makeFolder for labels, which a later scan of the corpus would take for its own.
func makeFolderOutside(path, corpus string) error {
	if inside(path, corpus) {
		return input.Badf("--out lies inside the corpus, where its label files would be taken for the corpus's; " +
			"give a folder outside it")
	}
	return output.MakeFolder(path)
}

// inside reports whether a path, which need not exist, is a folder or lies below it.
func inside(path, folder string) bool {
	parent, _ := filepath.Abs(path)
	for ; input.IsFolder(folder) && parent != filepath.Dir(parent); parent = filepath.Dir(parent) {
		if output.SameFile(parent, folder) {
			return true
		}
	}
	return false
}

// resolved returns an absolute path, with links followed as far as it exists.
func resolved(path string) string {
	path = input.Absolute(path)
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	} else if parent := filepath.Dir(path); parent != path {
		return filepath.Join(resolved(parent), filepath.Base(path))
	}
	return path
}
