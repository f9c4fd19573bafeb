package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

const (
	// partial starts the name of a file that is still being written.
	partial = ".partial-"
	// quickOpen means nothing to a regular file, but spares package os the
	// four system calls with which it would set the flag and clear it again.
	quickOpen = syscall.O_NONBLOCK
)

// folder is a backend with a file per key. Save never syncs: what a power cut
// tears fails its checksum, and is made again.
type folder struct {
	root     string
	patience *patience
}

func (o Options) openFolder(location string) (folder, error) {
	root, err := filepath.Abs(location)
	if err == nil && !o.Existing {
		err = os.MkdirAll(root, 0o777)
	}
	if info, statErr := os.Stat(root); errors.Is(statErr, syscall.ENOTDIR) || statErr == nil && !info.IsDir() {
		return folder{}, badLocation("cannot keep a store in %s: it is not a folder", location)
	}
	if err != nil {
		return folder{}, fmt.Errorf("cannot keep a store in %s: %w", location, err)
	}
	return folder{root, probing()}, nil
}

func (f folder) path(key string) string { return filepath.Join(f.root, key) }

func (f folder) Save(ctx context.Context, key string, data []byte) error {
	return f.patiently(ctx, key, func() error { return f.write(key, data, false) })
}

func (f folder) keep(ctx context.Context, key string, data []byte) error {
	return f.patiently(ctx, key, func() error { return f.write(key, data, true) })
}

// patiently repeats a write that waits for room or for a lock.
func (f folder) patiently(ctx context.Context, key string, write func() error) error {
	if err := admit(ctx, key); err != nil {
		return err
	}
	return f.patience.retry(ctx, func() error {
		err := write()
		switch {
		case full(err):
			return passing{fmt.Errorf("the store in %s is full: %w (free some space, or raise the quota)", f.root, err)}
		case errors.Is(err, errHeld):
			return passing{err}
		}
		return err
	})
}

func (f folder) write(key string, data []byte, durable bool) error {
	path := f.path(key)
	temporary := filepath.Join(filepath.Dir(path), partial+strconv.FormatUint(rand.Uint64(), 36))
	file, err := create(temporary, os.O_WRONLY|os.O_EXCL)
	if err != nil {
		return err
	}
	if _, err = file.Write(data); err == nil && durable {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		os.Remove(temporary)
		return err
	}
	// Any folder on the way may be new.
	for ; durable && err == nil && key != "."; key = filepath.Dir(key) {
		err = syncFolder(f.path(filepath.Dir(key)))
	}
	return err
}

// create opens a file, making it and its folders if need be.
func create(path string, flags int) (*os.File, error) {
	flags |= os.O_CREATE | quickOpen
	file, err := os.OpenFile(path, flags, 0o666)
	if errors.Is(err, fs.ErrNotExist) {
		if err = os.MkdirAll(filepath.Dir(path), 0o777); err == nil {
			file, err = os.OpenFile(path, flags, 0o666)
		}
	}
	return file, err
}

func syncFolder(path string) error {
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	defer folder.Close()
	err = folder.Sync()
	if errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) || errors.Is(err, fs.ErrPermission) {
		return nil // not every file system can
	}
	return err
}

func (f folder) Load(ctx context.Context, key string, read func(io.Reader, int64) error) error {
	if err := admit(ctx, key); err != nil {
		return err
	}
	file, err := os.OpenFile(f.path(key), os.O_RDONLY|quickOpen, 0)
	if err != nil {
		return translate(err)
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	return read(io.LimitReader(file, info.Size()), info.Size())
}

func (f folder) Size(ctx context.Context, key string) (int64, error) {
	if err := admit(ctx, key); err != nil {
		return 0, err
	}
	info, err := os.Stat(f.path(key))
	if err != nil {
		return 0, translate(err)
	}
	return info.Size(), nil
}

func (f folder) Remove(ctx context.Context, keys ...string) error {
	for _, key := range keys {
		if err := admit(ctx, key); err != nil {
			return err
		}
		if err := os.Remove(f.path(key)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

func isPartial(name string) bool { return strings.HasPrefix(name, partial) }

func (f folder) List(ctx context.Context, below string) iter.Seq2[Entry, error] {
	if err := admit(ctx, below); err != nil {
		return failedListing(err)
	}
	return f.walk(ctx, below, func(name string) bool { return !isPartial(name) })
}

func failedListing(err error) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) { yield(Entry{}, err) }
}

func (f folder) walk(ctx context.Context, below string, wanted func(name string) bool) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		err := fs.WalkDir(os.DirFS(f.root), below, func(key string, entry fs.DirEntry, err error) error {
			var info fs.FileInfo
			if err == nil && !entry.IsDir() && wanted(entry.Name()) {
				info, err = entry.Info()
			}
			switch {
			case err != nil && !errors.Is(err, fs.ErrNotExist): // others may delete as we walk
				return err
			case info != nil && !yield(Entry{Key: key, Size: info.Size(), Modified: info.ModTime()}, nil):
				return fs.SkipAll
			}
			return ctx.Err()
		})
		if err != nil {
			yield(Entry{}, err)
		}
	}
}

func translate(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return ErrNotFound
	}
	return err
}
