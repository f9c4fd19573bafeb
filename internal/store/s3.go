package store

import (
	"bytes"
	"cmp"
	"context"
	"crypto/md5"
	"encoding/base64"
	"errors"
	"io"
	"iter"
	"net/http"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/s3utils"
)

const minTransferRate = 256 << 10 // bytes a second below which a transfer counts as stalled

// s3 is a backend with an S3 object per key.
type s3 struct {
	core   *minio.Core
	keys   *identity
	bucket string
	prefix string // empty, or ending in a slash
	policy *retryPolicy
}

// splitS3 parses "s3://bucket/prefix". The prefix may be empty, and has no
// slash at either end. Errors repeat no part that could hold a secret.
func splitS3(location string) (bucket, prefix string, err error) {
	scheme, rest, _ := strings.Cut(location, "://")
	bucket, prefix, _ = strings.Cut(rest, "/")
	prefix = strings.Trim(prefix, "/")
	switch _, query, _ := strings.Cut(rest, "?"); {
	case strings.Contains(rest, "@") && strings.Contains(bucket, ":") || strings.Contains(query, "="):
		return "", "", badLocation("an s3:// address cannot hold credentials or a query; " +
			"set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	case !strings.EqualFold(scheme, "s3") || strings.Contains(bucket, ":") || s3utils.CheckValidBucketName(bucket) != nil:
		return "", "", badLocation("the s3:// address has no valid bucket name; " +
			"write s3://bucket/prefix, and give the server in AWS_ENDPOINT_URL")
	case prefix != "" && !validKey(prefix):
		return "", "", badLocation("the S3 prefix %q has a backslash, or an empty, \".\" or \"..\" part; remove it", prefix)
	}
	return bucket, prefix, nil
}

func (o Options) openS3(location string, policy *retryPolicy) (*s3, error) {
	bucket, prefix, err := splitS3(location)
	if err != nil {
		return nil, err
	}
	if prefix != "" {
		prefix += "/"
	}
	keys, err := o.newIdentity()
	if err != nil {
		return nil, err
	}
	core, err := o.newClient(keys)
	if err != nil {
		return nil, err
	}
	return &s3{core, keys, bucket, prefix, policy}, nil
}

// attempt is one try at a request. It calls expect once it knows how many
// bytes it will transfer, which extends its deadline.
type attempt func(ctx context.Context, name string, expect func(size int64)) error

// permanentError marks an error that another attempt would only repeat.
type permanentError struct{ error }

// do makes a request for a key inside the prefix.
func (b *s3) do(ctx context.Context, key string, try attempt) error {
	if err := checkKey(ctx, key); err != nil {
		return err
	}
	return b.retry(ctx, key, try)
}

// retry repeats try until it succeeds, fails for good or runs out of time.
func (b *s3) retry(ctx context.Context, key string, try attempt) error {
	return b.policy.retry(ctx, func() error {
		err := b.tryOnce(ctx, key, try)
		if last, ok := errors.AsType[permanentError](err); ok {
			return last.error
		}
		switch reply := replyOf(err); {
		case err == nil:
			return nil
		case reply.Code == minio.NoSuchKey:
			return ErrNotFound
		case reply.StatusCode == http.StatusPreconditionFailed:
			return ErrConflict
		case isTransient(err):
			return transientError{b.describe(key, err)}
		}
		return b.describe(key, err)
	})
}

func (b *s3) tryOnce(ctx context.Context, key string, try attempt) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	deadline := time.AfterFunc(b.policy.requestTimeout, cancel)
	defer deadline.Stop()
	err := try(ctx, b.prefix+key, func(size int64) {
		deadline.Reset(b.policy.requestTimeout + time.Duration(size/minTransferRate)*time.Second)
	})
	if err != nil && ctx.Err() != nil {
		return errStalled
	}
	return err
}

// Save sends no digest: readers verify the bytes.
func (b *s3) Save(ctx context.Context, key string, data []byte) error {
	_, err := b.put(ctx, key, data, "", minio.PutObjectOptions{})
	return err
}

func (b *s3) saveDurably(ctx context.Context, key string, data []byte) error {
	_, err := b.put(ctx, key, data, contentMD5(data), minio.PutObjectOptions{})
	return err
}

// contentMD5 makes the server refuse bytes that were damaged on the way.
func contentMD5(data []byte) string {
	sum := md5.Sum(data)
	return base64.StdEncoding.EncodeToString(sum[:])
}

// put sends a single PUT, as conditions do not hold for uploads in parts. The
// payload is unsigned, so that neither side hashes it for the signature.
func (b *s3) put(ctx context.Context, key string, data []byte, digest string,
	options minio.PutObjectOptions) (etag string, err error) {
	options.DisableContentSha256 = true
	err = b.do(ctx, key, func(ctx context.Context, name string, expect func(int64)) error {
		expect(int64(len(data)))
		info, err := b.core.PutObject(ctx, b.bucket, name, bytes.NewReader(data), int64(len(data)), digest, "", options)
		etag = info.ETag
		return err
	})
	return etag, err
}

func (b *s3) Load(ctx context.Context, key string, read func(io.Reader, int64) error) error {
	return b.get(ctx, key, minio.GetObjectOptions{}, func(body io.Reader, info minio.ObjectInfo) error {
		return read(body, info.Size)
	})
}

func (b *s3) get(ctx context.Context, key string, options minio.GetObjectOptions,
	read func(io.Reader, minio.ObjectInfo) error) error {
	return b.do(ctx, key, func(ctx context.Context, name string, expect func(int64)) error {
		body, info, _, err := b.core.GetObject(ctx, b.bucket, name, options)
		if err != nil {
			return err
		}
		defer body.Close()
		if info.Size < 0 {
			return errors.New("the reply has no Content-Length")
		}
		expect(info.Size)
		transfer := watchedReader{Reader: body}
		err = read(&transfer, info)
		if err != nil && !transfer.broken {
			return permanentError{err}
		}
		return err
	})
}

// watchedReader distinguishes a broken transfer from its consumer's own error.
type watchedReader struct {
	io.Reader
	broken bool
}

func (w *watchedReader) Read(p []byte) (int, error) {
	n, err := w.Reader.Read(p)
	w.broken = w.broken || err != nil && err != io.EOF
	return n, err
}

func (b *s3) Size(ctx context.Context, key string) (size int64, err error) {
	err = b.do(ctx, key, func(ctx context.Context, name string, _ func(int64)) error {
		info, err := b.core.StatObject(ctx, b.bucket, name, minio.StatObjectOptions{})
		size = info.Size
		return err
	})
	return size, err
}

// Remove deletes many keys in one request where it can. Not every server has
// that request, so after any fault it deletes them one by one.
func (b *s3) Remove(ctx context.Context, keys ...string) error {
	if len(keys) > 1 && b.removeBatch(ctx, keys) == nil {
		return nil
	}
	for _, key := range keys {
		err := b.do(ctx, key, func(ctx context.Context, name string, _ func(int64)) error {
			return b.core.RemoveObject(ctx, b.bucket, name, minio.RemoveObjectOptions{})
		})
		if ignoreNotFound(err) != nil {
			return err
		}
	}
	return nil
}

func (b *s3) removeBatch(ctx context.Context, keys []string) error {
	names := make(chan minio.ObjectInfo, len(keys))
	for _, key := range keys {
		if err := checkKey(ctx, key); err != nil {
			return err
		}
		names <- minio.ObjectInfo{Key: b.prefix + key}
	}
	close(names)
	return b.tryOnce(ctx, "", func(ctx context.Context, _ string, _ func(int64)) (err error) {
		for failure := range b.core.RemoveObjects(ctx, b.bucket, names, minio.RemoveObjectsOptions{}) {
			err = failure.Err // the channel must be drained
		}
		return cmp.Or(err, ctx.Err())
	})
}

func (b *s3) List(ctx context.Context, below string) iter.Seq2[Entry, error] {
	if err := checkKey(ctx, below); err != nil {
		return failedListing(err)
	}
	return b.list(ctx, below+"/")
}

// list fetches a page at a time, so that each is retried on its own and the
// caller's pace counts against no deadline.
func (b *s3) list(ctx context.Context, start string) iter.Seq2[Entry, error] {
	const pageSize = 1000
	return func(yield func(Entry, error) bool) {
		after := ""
		for {
			page, err := b.page(ctx, start, after, pageSize)
			if err != nil {
				yield(Entry{}, err)
				return
			}
			for _, entry := range page {
				if !yield(entry, nil) {
					return
				}
			}
			if len(page) < pageSize {
				return
			}
			after = b.prefix + page[pageSize-1].Key
		}
	}
}

func (b *s3) page(ctx context.Context, start, after string, size int) (page []Entry, err error) {
	err = b.retry(ctx, start, func(ctx context.Context, name string, _ func(int64)) error {
		page = page[:0]
		options := minio.ListObjectsOptions{Prefix: name, Recursive: true, StartAfter: after, MaxKeys: size}
		for info := range b.core.ListObjectsIter(ctx, b.bucket, options) {
			if info.Err != nil {
				return info.Err
			}
			key := strings.TrimPrefix(info.Key, b.prefix)
			page = append(page, Entry{key, info.Size, info.LastModified, strings.Trim(info.ETag, `"`)})
			if len(page) == size {
				return nil
			}
		}
		return ctx.Err() // a cancelled listing just ends
	})
	return page, err
}
