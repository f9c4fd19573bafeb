package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"strings"
	"time"
)

// ErrNotFound is the error for a key that holds nothing.
var ErrNotFound = errors.New("not found")

// backend keeps bytes under slash-separated keys. It verifies nothing, and is
// safe for concurrent use, by several processes too.
type backend interface {
	// Save replaces the key's value atomically: a reader sees the old or the new.
	Save(ctx context.Context, key string, data []byte) error
	// Load passes the key's value to read, and returns read's error. If the
	// transfer breaks, read is called again from the start.
	Load(ctx context.Context, key string, read func(body io.Reader, size int64) error) error
	// Size returns the length of the key's value.
	Size(ctx context.Context, key string) (int64, error)
	// Remove deletes keys. An absent one is no error.
	Remove(ctx context.Context, keys ...string) error
	// List yields the keys below a folder such as "objects", in no set order.
	// A listing that is cut short ends with an error.
	List(ctx context.Context, folder string) iter.Seq2[Entry, error]

	// Pointers and files, unlike objects, cannot be recomputed, so they use these methods.

	// saveDurably is a Save that survives a power cut.
	saveDurably(ctx context.Context, key string, data []byte) error
	// loadVersioned returns a key's value and version, or nothing if it is absent.
	loadVersioned(ctx context.Context, key string) ([]byte, Version, error)
	// swap is saveDurably if the key is at old, and else ErrConflict. No two calls may have the same data.
	swap(ctx context.Context, key string, old Version, data []byte) (Version, error)
}

// Entry describes one key.
type Entry struct {
	Key      string
	Size     int64
	Modified time.Time
	ETag     string // only on S3
}

func (o Options) openBackend(location string, policy *retryPolicy) (backend, error) {
	switch scheme, _, isURL := strings.Cut(location, "://"); {
	case location == "":
		return nil, badLocation("the store's location is empty; give a folder or s3://bucket/prefix")
	case !isURL:
		return o.openFolder(location, policy)
	case strings.EqualFold(scheme, "s3"):
		return o.openS3(location, policy)
	default:
		return nil, badLocation("a store cannot be at a %s:// address; give a folder or s3://bucket/prefix, "+
			"and an S3 server's address in AWS_ENDPOINT_URL", scheme)
	}
}

func ignoreNotFound(err error) error {
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}

// readPointer returns nothing for an oversized value, so that it counts as damaged.
func readPointer(body io.Reader, size int64) ([]byte, error) {
	if size > maxRecordSize+sealOverhead {
		return nil, nil
	}
	return readAll(body, size)
}

func readAll(body io.Reader, size int64) ([]byte, error) {
	data := make([]byte, size)
	_, err := io.ReadFull(body, data)
	return data, err
}

func validKey(key string) bool { return fs.ValidPath(key) && key != "." && !strings.Contains(key, `\`) }

// checkKey refuses a call whose context has ended, or whose key could escape the store.
func checkKey(ctx context.Context, key string) error {
	if !validKey(key) {
		return fmt.Errorf("%q is not a key inside the store", key)
	}
	return ctx.Err()
}
