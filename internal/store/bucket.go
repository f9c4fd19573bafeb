package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"

	"github.com/minio/minio-go/v7"
)

// Bucket reads other people's files below an S3 prefix, such as a corpus, with
// a store's credentials and retries. A file's address is "s3://bucket/key".
// It is safe for concurrent use.
type Bucket struct{ s3 *s3 }

// OpenBucket opens "s3://bucket/prefix", and checks that it may be listed.
func (o Options) OpenBucket(ctx context.Context, location string) (*Bucket, error) {
	b, err := o.openS3(location, probePolicy())
	if err != nil {
		return nil, err
	}
	_, err = b.page(ctx, "", "", 1)
	if bucketMissing(err) {
		return nil, locationError{err}
	}
	if ignoreNotFound(err) != nil {
		return nil, err
	}
	b.policy.configure(o)
	return &Bucket{b}, nil
}

// String returns the address of the prefix, with no slash at the end.
func (b *Bucket) String() string {
	return strings.TrimSuffix("s3://"+b.s3.bucket+"/"+b.s3.prefix, "/")
}

// Holds reports whether an address is below the prefix, and plain: with no
// backslash, and no part that is empty, "." or "..".
func (b *Bucket) Holds(address string) bool {
	_, err := b.key(address)
	return err == nil
}

func (b *Bucket) key(address string) (string, error) {
	key, below := strings.CutPrefix(address, b.String()+"/")
	if !below || !validKey(key) {
		return "", fmt.Errorf("%.200q is not below %s", address, b)
	}
	return key, nil
}

// List yields every key below the prefix, without the prefix.
func (b *Bucket) List(ctx context.Context) iter.Seq2[Entry, error] { return b.s3.list(ctx, "") }

// Exists reports whether there is a file at an address that b holds.
func (b *Bucket) Exists(ctx context.Context, address string) (bool, error) {
	key, err := b.key(address)
	if err == nil {
		_, err = b.s3.Size(ctx, key)
	}
	return err == nil, ignoreNotFound(err)
}

// ReadCurrent returns a file that b holds, whatever it now contains, unless that is over limit bytes.
func (b *Bucket) ReadCurrent(ctx context.Context, address string, limit int64) (data []byte, err error) {
	key, err := b.key(address)
	if err != nil {
		return nil, locationError{err}
	}
	err = b.s3.Load(ctx, key, func(body io.Reader, size int64) (err error) {
		if size > limit {
			return badLocation("%s has over %d MiB; check that it is the right file", address, limit>>20)
		}
		data, err = readAll(body, size)
		return err
	})
	return data, err
}

// Read returns a file that b holds, as List described it. If it has changed
// since, or is gone, the error is ErrConflict.
func (b *Bucket) Read(ctx context.Context, address, etag string, size int64) (data []byte, err error) {
	key, err := b.key(address)
	if err != nil {
		return nil, err
	}
	if etag == "" || strings.ContainsFunc(etag, func(r rune) bool { return r < ' ' || r > '~' }) {
		return nil, ErrConflict // no file has such a tag
	}
	var condition minio.GetObjectOptions
	condition.Set("If-Match", `"`+etag+`"`)
	err = b.s3.get(ctx, key, condition, func(body io.Reader, info minio.ObjectInfo) (err error) {
		if info.ETag != etag || info.Size != size { // a server may ignore the condition
			return ErrConflict
		}
		data, err = readAll(body, size)
		return err
	})
	switch {
	case errors.Is(err, ErrNotFound):
		return nil, ErrConflict
	case err != nil:
		return nil, err
	}
	return data, nil
}
