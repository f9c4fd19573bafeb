package store

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"math/rand/v2"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/s3utils"
)

const (
	idleConnections = 128
	firstPause      = 100 * time.Millisecond
	longestPause    = 4 * time.Second
	slowestRate     = 256 << 10 // bytes a second below which a transfer counts as stalled
)

// patience says how long a call may go on failing.
type patience struct {
	attempts int
	reply    time.Duration // for one attempt, besides the time its body takes
}

var (
	// working outlasts a restart of the server: its pauses add up to about 25 s.
	working = patience{attempts: 13, reply: 30 * time.Second}
	// probing tells a user of a wrong address at once.
	probing = patience{attempts: 2, reply: 4 * time.Second}
)

// s3 is a Backend with an S3 object per key.
type s3 struct {
	core     *minio.Core
	bucket   string
	prefix   string // empty, or ending in a slash
	patience patience
}

// openS3 takes "bucket/prefix". Its errors repeat no part of an address that
// could hold a password.
func openS3(ctx context.Context, location string) (Backend, error) {
	bucket, prefix, _ := strings.Cut(location, "/")
	if strings.Contains(location, "@") && strings.Contains(bucket, ":") {
		return nil, errors.New("an s3:// address cannot hold credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	}
	if strings.Contains(bucket, ":") || s3utils.CheckValidBucketName(bucket) != nil {
		return nil, errors.New("the s3:// address has no valid bucket name; write s3://bucket/prefix, and give the server in AWS_ENDPOINT_URL")
	}
	if prefix = strings.Trim(prefix, "/"); prefix != "" {
		if !fs.ValidPath(prefix) || prefix == "." {
			return nil, fmt.Errorf("the S3 prefix %q has an empty, \".\" or \"..\" part; remove it", prefix)
		}
		prefix += "/"
	}
	core, err := newClient()
	if err != nil {
		return nil, err
	}
	// A GET, since the reply to a HEAD does not say what is wrong.
	b := &s3{core, bucket, prefix, probing}
	err = b.Load(ctx, markerKey, func(io.Reader, int64) error { return nil })
	if err != nil && !errors.Is(err, ErrNotFound) {
		return nil, fmt.Errorf("%w (%s)", err, remedy(err))
	}
	b.patience = working
	return b, nil
}

func newClient() (*minio.Core, error) {
	// Values that come from files often end in a newline.
	variable := func(name string) string { return strings.TrimSpace(os.Getenv(name)) }
	id, secret := variable("AWS_ACCESS_KEY_ID"), variable("AWS_SECRET_ACCESS_KEY")
	if id == "" || secret == "" {
		return nil, errors.New("S3 needs credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	}
	endpoint, err := url.Parse(cmp.Or(variable("AWS_ENDPOINT_URL"), "https://s3.amazonaws.com"))
	if err != nil || endpoint.Scheme != "http" && endpoint.Scheme != "https" ||
		endpoint.Host == "" || endpoint.User != nil || strings.Trim(endpoint.Path, "/") != "" {
		return nil, errors.New("AWS_ENDPOINT_URL must be http://host:port or https://host:port, with no credentials and no path")
	}
	secure := endpoint.Scheme == "https"
	transport, err := minio.DefaultTransport(secure)
	if err != nil {
		return nil, err
	}
	transport.MaxIdleConnsPerHost = idleConnections
	return minio.NewCore(endpoint.Host, &minio.Options{
		Creds:      credentials.NewStaticV4(id, secret, variable("AWS_SESSION_TOKEN")),
		Secure:     secure,
		Transport:  transport,
		Region:     cmp.Or(variable("AWS_REGION"), "us-east-1"), // else every process first asks for it
		MaxRetries: 1,                                           // the client's own retries miss broken bodies
	})
}

func remedy(err error) string {
	var reply minio.ErrorResponse
	switch {
	case !errors.As(err, &reply):
		return "check that the server is running, and AWS_ENDPOINT_URL"
	case reply.Code == minio.NoSuchBucket:
		return "create the bucket, or correct its name"
	case reply.Code == minio.AuthorizationHeaderMalformed || reply.StatusCode == http.StatusMovedPermanently:
		return "set AWS_REGION to the bucket's region"
	case reply.StatusCode == http.StatusForbidden || reply.Code == "XAdminUserNotFound": // versitygw's unknown key
		return "check the credentials in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and that they may list, read and write the bucket"
	}
	return "check AWS_ENDPOINT_URL, AWS_REGION and AWS_SESSION_TOKEN"
}

// attempt is one try at a request. It calls expect once it knows how many
// bytes will travel, to get the time for them.
type attempt func(ctx context.Context, name string, expect func(size int64)) error

// final marks an error that another attempt would only repeat.
type final struct{ error }

var errStalled = errors.New("the server does not answer in time")

// do repeats try until it succeeds, fails for good or has used up b's patience.
func (b *s3) do(ctx context.Context, key string, try attempt) error {
	if err := admit(ctx, key); err != nil {
		return err
	}
	for n, pause := 1, firstPause; ; n, pause = n+1, min(2*pause, longestPause) {
		err := b.once(ctx, key, try)
		if last, ok := errors.AsType[final](err); ok {
			return last.error
		}
		switch {
		case err == nil:
			return nil
		case minio.ToErrorResponse(err).Code == minio.NoSuchKey:
			return ErrNotFound
		case ctx.Err() != nil:
			return ctx.Err()
		case n == b.patience.attempts || !transient(err):
			return fmt.Errorf("s3://%s/%s%s at %s: %w", b.bucket, b.prefix, key, b.core.EndpointURL(), err)
		}
		select {
		case <-time.After(pause/2 + rand.N(pause/2)):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (b *s3) once(ctx context.Context, key string, try attempt) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	deadline := time.AfterFunc(b.patience.reply, cancel)
	defer deadline.Stop()
	err := try(ctx, b.prefix+key, func(size int64) {
		deadline.Reset(b.patience.reply + time.Duration(size/slowestRate)*time.Second)
	})
	if err != nil && ctx.Err() != nil {
		return errStalled
	}
	return err
}

func transient(err error) bool {
	reply := minio.ToErrorResponse(err)
	return reply.StatusCode == 0 || reply.StatusCode >= http.StatusInternalServerError ||
		reply.StatusCode == http.StatusTooManyRequests || reply.StatusCode == http.StatusRequestTimeout ||
		reply.Code == "RequestTimeout"
}

// Save sends one PUT with an unsigned payload: readers verify the bytes, so
// neither side needs to hash them for the signature.
func (b *s3) Save(ctx context.Context, key string, data []byte) error {
	return b.do(ctx, key, func(ctx context.Context, name string, expect func(int64)) error {
		expect(int64(len(data)))
		_, err := b.core.PutObject(ctx, b.bucket, name, bytes.NewReader(data), int64(len(data)), "", "",
			minio.PutObjectOptions{DisableContentSha256: true})
		return err
	})
}

func (b *s3) Load(ctx context.Context, key string, read func(io.Reader, int64) error) error {
	return b.do(ctx, key, func(ctx context.Context, name string, expect func(int64)) error {
		body, info, _, err := b.core.GetObject(ctx, b.bucket, name, minio.GetObjectOptions{})
		if err != nil {
			return err
		}
		defer body.Close()
		if info.Size < 0 {
			return errors.New("the reply has no Content-Length")
		}
		expect(info.Size)
		transfer := watchedReader{Reader: body}
		if err = read(&transfer, info.Size); err != nil && !transfer.broken {
			return final{err}
		}
		return err
	})
}

// watchedReader tells a broken transfer from an error of its consumer's own.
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
	if len(keys) > 1 && b.removeTogether(ctx, keys) == nil {
		return nil
	}
	for _, key := range keys {
		err := b.do(ctx, key, func(ctx context.Context, name string, _ func(int64)) error {
			return b.core.RemoveObject(ctx, b.bucket, name, minio.RemoveObjectOptions{})
		})
		if err != nil && !errors.Is(err, ErrNotFound) {
			return err
		}
	}
	return nil
}

func (b *s3) removeTogether(ctx context.Context, keys []string) error {
	names := make(chan minio.ObjectInfo, len(keys))
	for _, key := range keys {
		if err := admit(ctx, key); err != nil {
			return err
		}
		names <- minio.ObjectInfo{Key: b.prefix + key}
	}
	close(names)
	return b.once(ctx, "", func(ctx context.Context, _ string, _ func(int64)) (err error) {
		for fault := range b.core.RemoveObjects(ctx, b.bucket, names, minio.RemoveObjectsOptions{}) {
			err = fault.Err // the channel must be drained
		}
		return cmp.Or(err, ctx.Err())
	})
}

// List fetches a page at a time, so that each is retried on its own and the
// caller's pace counts against no deadline.
func (b *s3) List(ctx context.Context, below string) iter.Seq2[Entry, error] {
	const pageSize = 1000
	return func(yield func(Entry, error) bool) {
		page := make([]Entry, 0, pageSize)
		for after := ""; ; after = b.prefix + page[pageSize-1].Key {
			err := b.do(ctx, below, func(ctx context.Context, name string, _ func(int64)) error {
				page = page[:0]
				options := minio.ListObjectsOptions{Prefix: name + "/", Recursive: true, StartAfter: after, MaxKeys: pageSize}
				for info := range b.core.ListObjectsIter(ctx, b.bucket, options) {
					if info.Err != nil {
						return info.Err
					}
					if page = append(page, Entry{strings.TrimPrefix(info.Key, b.prefix), info.Size, info.LastModified}); len(page) == pageSize {
						return nil
					}
				}
				return ctx.Err() // a cancelled listing just ends
			})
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
		}
	}
}
