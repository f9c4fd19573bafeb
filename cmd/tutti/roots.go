package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/tutti-speech/tutti/internal/store"
	"github.com/tutti-speech/tutti/internal/worker"
)

// openRoots returns what this process's workers may read: the command's own
// corpora on S3, and each --corpus-root. Commas separate several of those,
// unless they are part of a folder's name.
func openRoots(values []string) (roots worker.Roots, err error) {
	roots.Buckets = slices.Clone(process.buckets)
	for _, value := range values {
		locations := []string{value}
		if !isFolder(value) {
			locations = strings.Split(value, ",")
			for i := range locations {
				locations[i] = strings.TrimSpace(locations[i])
			}
		}
		for _, location := range locations {
			if err := addRoot(&roots, location); err != nil {
				return roots, err
			}
		}
	}
	return roots, nil
}

func addRoot(roots *worker.Roots, location string) (err error) {
	switch scheme, _, isURL := strings.Cut(location, "://"); {
	case location == "":
		return nil
	case isS3(location):
		bucket, err := patiently(func() (*store.Bucket, error) { return process.storage.OpenBucket(process.ctx, location) })
		if err != nil {
			return fmt.Errorf("--corpus-root: %w", err)
		}
		roots.Buckets = append(roots.Buckets, bucket)
		return nil
	case isURL:
		return badInput(fmt.Errorf("--corpus-root cannot be a %s:// address; give a folder or s3://bucket/prefix", scheme))
	case roots.Folder != nil:
		return badInput(errors.New("--corpus-root takes only one folder, beside any s3:// prefixes; give one that is above every corpus"))
	}
	if roots.Folder, err = os.OpenRoot(absolute(location)); err != nil {
		return badInput(fmt.Errorf("--corpus-root needs a folder or s3://bucket/prefix: %w", err))
	}
	return nil
}
