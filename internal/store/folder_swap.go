package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"
)

// locksFolder holds at most 256 empty files, which the pointers share.
// None is ever removed: a waiter would then lock a file that nobody else sees.
const locksFolder = ".locks"

func (f folder) loadVersioned(ctx context.Context, key string) (data []byte, v Version, err error) {
	err = f.Load(ctx, key, func(body io.Reader, size int64) (err error) {
		data, err = readPointer(body, size)
		return err
	})
	if err != nil {
		return nil, "", ignoreNotFound(err)
	}
	return data, versionOf(data), nil
}

func versionOf(data []byte) Version { return Version(Sum(data).String()) }

func (f folder) swap(ctx context.Context, key string, old Version, data []byte) (Version, error) {
	err := f.retryWrite(ctx, key, func() error {
		lock, err := f.lock(ctx, key)
		if err != nil {
			return err
		}
		defer lock.Close()
		switch _, v, err := f.loadVersioned(ctx, key); {
		case err != nil:
			return err
		case v != old && v != versionOf(data): // the last attempt may have failed only to sync
			return ErrConflict
		}
		return f.write(key, data, true)
	})
	if err != nil {
		return "", err
	}
	return versionOf(data), nil
}

// lock polls, since a blocked system call could not be cancelled.
func (f folder) lock(ctx context.Context, key string) (*os.File, error) {
	file, err := create(f.path(locksFolder+"/"+Sum([]byte(key)).String()[:2]), os.O_RDWR)
	if err != nil {
		return nil, err
	}
	deadline := time.After(f.policy.requestTimeout)
	for err == nil {
		var locked bool
		locked, err = tryLock(file)
		if locked {
			return file, nil
		}
		select {
		case <-time.After(2 * time.Millisecond):
		case <-deadline:
			err = errLocked
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	file.Close()
	return nil, fmt.Errorf("locking %s: %w", f.path(key), err)
}

var errLocked = errors.New("another process holds the lock (resume or end any that is suspended)")
