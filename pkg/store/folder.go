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

// folder is a Backend with a file per key. It never syncs: what a power cut
// tears fails its checksum, and is made again.
type folder struct{ root string }

func openFolder(location string) (Backend, error) {
	root, err := filepath.Abs(location)
	if err == nil {
		err = os.MkdirAll(root, 0o777)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot keep a store in %s: %w", location, err)
	}
	return folder{root}, nil
}

func (f folder) path(key string) string { return filepath.Join(f.root, key) }

func (f folder) Save(ctx context.Context, key string, data []byte) error {
	if err := admit(ctx, key); err != nil {
		return err
	}
	path := f.path(key)
	parent := filepath.Dir(path)
	temporary := filepath.Join(parent, partial+strconv.FormatUint(rand.Uint64(), 36))
	const flags = os.O_WRONLY | os.O_CREATE | os.O_EXCL | quickOpen
	file, err := os.OpenFile(temporary, flags, 0o666)
	if errors.Is(err, fs.ErrNotExist) {
		if err = os.MkdirAll(parent, 0o777); err == nil {
			file, err = os.OpenFile(temporary, flags, 0o666)
		}
	}
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		os.Remove(temporary)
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

func (f folder) List(ctx context.Context, below string) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		err := admit(ctx, below)
		if err == nil {
			err = fs.WalkDir(os.DirFS(f.root), below, func(key string, entry fs.DirEntry, err error) error {
				var info fs.FileInfo
				if err == nil && !entry.IsDir() && !strings.HasPrefix(entry.Name(), partial) {
					info, err = entry.Info()
				}
				switch {
				case err != nil && !errors.Is(err, fs.ErrNotExist): // others may delete as we walk
					return err
				case info != nil && !yield(Entry{key, info.Size(), info.ModTime()}, nil):
					return fs.SkipAll
				}
				return ctx.Err()
			})
		}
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
