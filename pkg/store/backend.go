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

// ErrNotFound is what a Backend returns for a key that holds nothing.
var ErrNotFound = errors.New("not found")

// Backend keeps bytes under slash-separated keys. It verifies nothing, and is
// safe for concurrent use, by several processes too.
type Backend interface {
	// Save replaces the key's value at once: a reader sees the old or the new.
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
}

// Entry describes one key.
type Entry struct {
	Key      string
	Size     int64
	Modified time.Time
}

// OpenBackend opens a folder, making it if need be, or "s3://bucket/prefix".
//
// S3 takes static credentials from AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY
// and AWS_SESSION_TOKEN, and never asks a metadata service. AWS_REGION
// defaults to us-east-1, and AWS_ENDPOINT_URL to Amazon's.
func OpenBackend(ctx context.Context, location string) (Backend, error) {
	switch scheme, rest, isURL := strings.Cut(location, "://"); {
	case location == "":
		return nil, errors.New("the store's location is empty; give a folder or s3://bucket/prefix")
	case !isURL:
		return openFolder(location)
	case strings.EqualFold(scheme, "s3"):
		return openS3(ctx, rest)
	default:
		return nil, fmt.Errorf("a store cannot be at a %s:// address; give a folder or s3://bucket/prefix, and an S3 server's address in AWS_ENDPOINT_URL", scheme)
	}
}

// admit refuses a call whose context is over, or whose key could leave the store.
func admit(ctx context.Context, key string) error {
	if !fs.ValidPath(key) || key == "." || strings.Contains(key, `\`) {
		return fmt.Errorf("%q is not a key inside the store", key)
	}
	return ctx.Err()
}
