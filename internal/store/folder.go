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
	// partialPrefix starts the name of a file that is still being written.
	partialPrefix = ".partial-"
	// nonblocking means nothing to a regular file, but spares package os the
	// four system calls with which it would set the flag and clear it again.
	nonblocking = syscall.O_NONBLOCK
)

// folder is a backend with a file per key. Save never syncs: a file torn by a
// power cut fails its checksum, and is made again.
type folder struct {
	root   string
	policy *retryPolicy
}

func (o Options) openFolder(location string, policy *retryPolicy) (folder, error) {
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
	return folder{root, policy}, nil
}

func (f folder) path(key string) string { return filepath.Join(f.root, key) }

func (f folder) Save(ctx context.Context, key string, data []byte) error {
	return f.retryWrite(ctx, key, func() error { return f.write(key, data, false) })
}

func (f folder) saveDurably(ctx context.Context, key string, data []byte) error {
	return f.retryWrite(ctx, key, func() error { return f.write(key, data, true) })
}

// retryWrite repeats a write while the disk is full or a lock is held.
func (f folder) retryWrite(ctx context.Context, key string, write func() error) error {
	if err := checkKey(ctx, key); err != nil {
		return err
	}
	return f.policy.retry(ctx, func() error {
		err := write()
		switch {
		case isFull(err):
			return transientError{fmt.Errorf("the store in %s is full: %w (free some space, or raise the quota)", f.root, err)}
		case errors.Is(err, errLocked):
			return transientError{err}
		}
		return err
	})
}

func (f folder) write(key string, data []byte, durable bool) error {
	path := f.path(key)
	temporary := filepath.Join(filepath.Dir(path), partialPrefix+strconv.FormatUint(rand.Uint64(), 36))
	file, err := create(temporary, os.O_WRONLY|os.O_EXCL)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err == nil && durable {
		err = file.Sync()
	}
	err = errors.Join(err, file.Close())
	if err == nil {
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
	flags |= os.O_CREATE | nonblocking
	file, err := os.OpenFile(path, flags, 0o666)
	if !errors.Is(err, fs.ErrNotExist) {
		return file, err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return nil, err
	}
	return os.OpenFile(path, flags, 0o666)
}

func syncFolder(path string) error {
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	defer folder.Close()
	err = folder.Sync()
	if errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) || errors.Is(err, fs.ErrPermission) {
		return nil // not every file system syncs folders
	}
	return err
}

func (f folder) Load(ctx context.Context, key string, read func(io.Reader, int64) error) error {
	if err := checkKey(ctx, key); err != nil {
		return err
	}
	file, err := os.OpenFile(f.path(key), os.O_RDONLY|nonblocking, 0)
	if err != nil {
		return mapNotExist(err)
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	return read(io.LimitReader(file, info.Size()), info.Size())
}

func (f folder) Size(ctx context.Context, key string) (int64, error) {
	if err := checkKey(ctx, key); err != nil {
		return 0, err
	}
	info, err := os.Stat(f.path(key))
	if err != nil {
		return 0, mapNotExist(err)
	}
	return info.Size(), nil
}

func (f folder) Remove(ctx context.Context, keys ...string) error {
	for _, key := range keys {
		if err := checkKey(ctx, key); err != nil {
			return err
		}
		if err := os.Remove(f.path(key)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

func isPartial(name string) bool { return strings.HasPrefix(name, partialPrefix) }

func (f folder) List(ctx context.Context, below string) iter.Seq2[Entry, error] {
	if err := checkKey(ctx, below); err != nil {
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

func mapNotExist(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return ErrNotFound
	}
	return err
}
