package store

import (
	"context"
	"fmt"
	"io"
	"iter"
	"strings"

	"github.com/minio/minio-go/v7"
)

// Bucket reads other people's files below an S3 prefix, such as a corpus, with
// a store's credentials and patience. It is safe for concurrent use.
type Bucket struct{ s3 *s3 }

// OpenBucket opens "s3://bucket/prefix", and checks that it may be listed.
func (o Options) OpenBucket(ctx context.Context, location string) (*Bucket, error) {
	b, err := o.openS3(location)
	if err != nil {
		return nil, err
	}
	if _, err := b.page(ctx, "", "", 1); err != nil {
		return nil, err
	}
	b.patience.settle(o)
	return &Bucket{b}, nil
}

// List yields every key below the prefix, without the prefix.
func (b *Bucket) List(ctx context.Context) iter.Seq2[Entry, error] { return b.s3.list(ctx, "") }

// Read returns a file of at most limit bytes. If etag is set and is no longer
// the file's, the error is ErrConflict. An absent file gives ErrNotFound.
func (b *Bucket) Read(ctx context.Context, key, etag string, limit int64) (data []byte, err error) {
	var condition minio.GetObjectOptions
	if etag != "" {
		if strings.ContainsFunc(etag, func(r rune) bool { return r <= ' ' || r > '~' }) {
			return nil, fmt.Errorf("%.80q is not an ETag", etag)
		}
		condition.Set("If-Match", `"`+etag+`"`)
	}
	err = b.s3.get(ctx, key, condition, func(body io.Reader, info minio.ObjectInfo) error {
		switch {
		case etag != "" && info.ETag != etag: // a server may ignore the condition
			return ErrConflict
		case info.Size > limit:
			return fmt.Errorf("it has %d bytes, and the limit is %d", info.Size, limit)
		}
		data = make([]byte, info.Size)
		_, err := io.ReadFull(body, data)
		return err
	})
	if err != nil {
		return nil, err
	}
	return data, nil
}
