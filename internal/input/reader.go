package input

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tutti-speech/tutti/internal/cluster"
	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/textfile"
)

// Reader opens the user's files and stores, on disk or on S3.
type Reader struct {
	Warn    func(text string) // required
	Storage store.Options
	// WaitUntil is how long to keep trying what cannot be reached. By default it is tried once.
	WaitUntil time.Time
	// Environment holds the variables that may change a recipe, less those in Ignore. The default is none.
	Environment, Ignore []string

	buckets     []*store.Bucket // of the corpora that were scanned
	lastScanned string
}

func (r *Reader) storage() store.Options {
	options := r.Storage
	options.Warn = r.Warn
	return options
}

// Retry calls reach until it succeeds, finds a fault of the user's, or --wait has run out.
func Retry[T any](ctx context.Context, r *Reader, reach func() (T, error)) (T, error) {
	for warned := ""; ; {
		value, err := reach()
		if errors.Is(err, store.ErrLocation) {
			return value, Bad(err)
		}
		if err == nil || errors.Is(err, ErrBad) || !time.Now().Before(r.WaitUntil) {
			return value, err
		}
		if text := err.Error(); text != warned {
			warned = text
			r.Warn("waiting: " + text)
		}
		select {
		case <-ctx.Done():
			return value, err
		case <-time.After(time.Second):
		}
	}
}

// OpenStore opens a store, and starts one unless it must exist.
func (r *Reader) OpenStore(ctx context.Context, location string, existing bool) (*store.Store, error) {
	if location == "" {
		return nil, Badf("the store has no location; name a folder or s3://bucket/prefix")
	}
	options := r.storage()
	options.Existing = existing
	return Retry(ctx, r, func() (*store.Store, error) { return options.Open(ctx, location) })
}

// OpenNode opens a store, and what workers may read: the corpora on S3 that r has scanned, and
// the roots. Commas separate several of those, unless they are part of a folder's name.
func (r *Reader) OpenNode(ctx context.Context, location string, roots []string) (node cluster.Node, err error) {
	node.Roots.Buckets = slices.Clone(r.buckets)
	for _, value := range roots {
		if IsFolder(value) {
			err = cmp.Or(err, r.addRoot(ctx, &node.Roots, value))
			continue
		}
		for root := range strings.SplitSeq(value, ",") {
			err = cmp.Or(err, r.addRoot(ctx, &node.Roots, strings.TrimSpace(root)))
		}
	}
	if err == nil {
		node.Store, err = r.OpenStore(ctx, location, false)
	}
	if err != nil {
		node.Roots.Close()
		return cluster.Node{}, err
	}
	return node, nil
}

func (r *Reader) addRoot(ctx context.Context, roots *cluster.Roots, location string) (err error) {
	switch scheme, _, isURL := strings.Cut(location, "://"); {
	case location == "":
		return nil
	case IsS3(location):
		bucket, err := Retry(ctx, r, func() (*store.Bucket, error) { return r.storage().OpenBucket(ctx, location) })
		if err != nil {
			return fmt.Errorf("--corpus-root: %w", err)
		}
		roots.Buckets = append(roots.Buckets, bucket)
		return nil
	case isURL:
		return Badf("--corpus-root cannot be a %s:// address; give a folder or s3://bucket/prefix", scheme)
	case roots.Folder != nil:
		return Badf("--corpus-root takes only one folder, beside any s3:// prefixes; give one that is above every corpus")
	}
	if roots.Folder, err = os.OpenRoot(Absolute(location)); err != nil {
		return Badf("--corpus-root needs a folder or s3://bucket/prefix: %w", err)
	}
	return nil
}

// text reads a file of the user's, on disk or on S3.
func (r *Reader) text(ctx context.Context, location string, limit int64) (string, error) {
	if IsFolder(location) {
		return "", Badf("%s is a folder, where a file is needed", location)
	} else if !IsS3(location) {
		text, err := textfile.ReadUpTo(location, limit)
		return text, Bad(err)
	}
	folder, name := path.Split(location)
	data, err := Retry(ctx, r, func() ([]byte, error) {
		bucket, err := r.storage().OpenBucket(ctx, folder)
		if err != nil {
			return nil, err
		}
		data, err := bucket.ReadCurrent(ctx, bucket.String()+"/"+name, limit)
		if errors.Is(err, store.ErrNotFound) {
			return nil, Badf("there is no file %s; check its name", location)
		}
		return data, err
	})
	if err != nil {
		return "", err
	}
	text, err := textfile.Decode(location, data)
	return text, Bad(err)
}

// named returns the text of a file, or else of the built-in one of that name.
func (r *Reader) named(
	ctx context.Context, kind, name string, builtIn func(string) ([]byte, bool), names []string,
) (string, error) {
	text, isBuiltIn := builtIn(name)
	// A folder of that name, such as an earlier --out or the corpus, hides nothing.
	switch info, err := os.Stat(name); {
	case IsS3(name):
	case isBuiltIn && (err != nil || info.IsDir()):
		return string(text), nil
	case errors.Is(err, fs.ErrNotExist) || err == nil && info.IsDir():
		return "", Badf("%s is no %s; name a YAML file, or one of: %s", name, kind, strings.Join(names, ", "))
	}
	return r.text(ctx, name, maxSettingsBytes)
}

// The sizes of the largest files.
const maxSettingsBytes, maxQuestionsBytes, maxLexiconBytes = 1 << 20, 16 << 20, 64 << 20

// IsS3 reports whether a location is an s3:// address.
func IsS3(location string) bool { return strings.HasPrefix(strings.ToLower(location), "s3://") }

// IsFolder reports whether a path names a folder.
func IsFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// Absolute leaves an address on S3 as it is, and an empty path.
func Absolute(path string) string {
	if full, err := filepath.Abs(path); err == nil && path != "" && !IsS3(path) {
		return full
	}
	return path
}
