package store

import (
	"bytes"
	"context"
	"errors"
	"io"

	"github.com/minio/minio-go/v7"
)

var errNoETag = errors.New("the S3 server gives no ETag, so it cannot tell one version from another")

func (b *s3) loadVersioned(ctx context.Context, key string) (data []byte, v Version, err error) {
	err = b.get(ctx, key, minio.GetObjectOptions{}, func(body io.Reader, info minio.ObjectInfo) (err error) {
		v = Version(info.ETag)
		if v == "" {
			return errNoETag
		}
		data, err = readPointer(body, info.Size)
		return err
	})
	if err != nil {
		return nil, "", ignoreNotFound(err)
	}
	return data, v, nil
}

func (b *s3) swap(ctx context.Context, key string, old Version, data []byte) (Version, error) {
	var condition minio.PutObjectOptions
	if old == "" {
		condition.SetMatchETagExcept("*")
	} else {
		condition.SetMatchETag(string(old))
	}
	etag, err := b.put(ctx, key, data, contentMD5(data), condition)
	switch {
	case err == nil && etag != "":
		return Version(etag), nil
	case err != nil && !errors.Is(err, ErrConflict) && !errors.Is(err, ErrNotFound):
		return "", err
	}
	// The conflict may be with our own attempt, whose reply was lost.
	stored, v, err := b.loadVersioned(ctx, key)
	if err == nil && !bytes.Equal(stored, data) {
		return "", ErrConflict
	}
	return v, err
}
