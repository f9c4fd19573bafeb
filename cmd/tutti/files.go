package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/tutti-speech/tutti/internal/output"
	"github.com/tutti-speech/tutti/pkg/store"
)

// openRoots adds each --corpus-root to what this process's workers may read.
// Commas separate several, unless they are part of a folder's name.
func (f *workerFlags) openRoots(ctx context.Context) error {
	for _, value := range f.corpusRoots {
		locations := []string{value}
		if !isFolder(value) {
			locations = strings.Split(value, ",")
			for i := range locations {
				locations[i] = strings.TrimSpace(locations[i])
			}
		}
		for _, location := range locations {
			if err := f.openRoot(ctx, location); err != nil {
				return err
			}
		}
	}
	return nil
}

func (f *workerFlags) openRoot(ctx context.Context, location string) error {
	switch scheme, _, isURL := strings.Cut(location, "://"); {
	case location == "":
		return nil
	case isURL && strings.EqualFold(scheme, "s3"):
		bucket, err := f.storeOptions().OpenBucket(ctx, location)
		if errors.Is(err, store.ErrLocation) {
			return badInput(fmt.Errorf("--corpus-root: %w", err))
		} else if err != nil {
			return fmt.Errorf("--corpus-root: %w", err)
		}
		f.roots.Buckets = append(f.roots.Buckets, bucket)
		return nil
	case isURL:
		return badInput(fmt.Errorf("--corpus-root cannot be a %s:// address; give a folder or s3://bucket/prefix", scheme))
	case f.roots.Folder != nil:
		return badInput(errors.New("--corpus-root takes only one folder, beside any s3:// prefixes; give one that is above every corpus"))
	}
	absolute, err := filepath.Abs(location)
	if err == nil {
		f.roots.Folder, err = os.OpenRoot(absolute)
	}
	if err != nil {
		return badInput(fmt.Errorf("--corpus-root needs a folder or s3://bucket/prefix: %w", err))
	}
	return nil
}

func (f *workerFlags) closeRoots() {
	if f.roots.Folder != nil {
		f.roots.Folder.Close()
		f.roots.Folder = nil
	}
}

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

// folderName returns the last part of a path, even of ".".
func folderName(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	return filepath.Base(path)
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// makeFolderOutside is makeFolder for labels, which a later scan of the corpus would take for its own.
func makeFolderOutside(path, corpus string) error {
	for parent, _ := filepath.Abs(path); isFolder(corpus) && parent != filepath.Dir(parent); parent = filepath.Dir(parent) {
		if sameFile(parent, corpus) {
			return badInput(errors.New("--out lies inside the corpus, where its label files would be taken for the corpus's; give a folder outside it"))
		}
	}
	return makeFolder(path)
}

// sameFile reports whether two paths name one existing file.
func sameFile(a, b string) bool {
	first, err1 := os.Stat(a)
	second, err2 := os.Stat(b)
	return err1 == nil && err2 == nil && os.SameFile(first, second)
}

func printJSON(v any) error {
	text, err := output.JSON(v)
	if err == nil {
		_, err = os.Stdout.Write(text)
	}
	return err
}
