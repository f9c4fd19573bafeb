package task

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"syscall"

	"golang.org/x/sync/errgroup"

	"github.com/tutti-speech/tutti/internal/buffer"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/store"
)

const (
	maxCorpusBytes = 2 << 30 // for one job, as in a bundle
	downloads      = 8       // at a time for one job, whose files are mostly small
)

// ReadInputs returns the user's files that a job names: those of its bundle, if
// it has one, with each File that has a key in the place of the same index.
func (t *Task) ReadInputs(bundle store.Hash, files []protocol.File) (contents [][]byte, err error) {
	if bundle.IsZero() && len(files) > 0 {
		contents = make([][]byte, len(files))
	} else if contents, err = Read(t, bundle, protocol.DecodeBundle); err != nil {
		return nil, err
	}
	if len(files) > 0 && len(files) != len(contents) {
		return nil, errors.New("its files and its bundle differ in number")
	}
	room := int64(maxCorpusBytes)
	for _, f := range files {
		if f.Size < 0 || f.Size > min(room, protocol.MaxAudioBytes) {
			return nil, fmt.Errorf("%.200s is too large for one job to read", f.Key)
		}
		room -= f.Size
	}
	transfers, ctx := errgroup.WithContext(t.ctx)
	transfers.SetLimit(downloads)
	for i, f := range files {
		switch {
		case f.ETag != "":
			transfers.Go(func() (err error) {
				contents[i], err = t.download(ctx, f)
				return err
			})
		case f.Key != "" && err == nil:
			contents[i], err = t.readCorpusFile(f)
		}
	}
	return contents, errors.Join(err, transfers.Wait())
}

// download reads a file below one of the worker's prefixes on S3.
func (t *Task) download(ctx context.Context, f protocol.File) ([]byte, error) {
	i := slices.IndexFunc(t.roots.Buckets, func(b *store.Bucket) bool { return b.Holds(f.Key) })
	if i < 0 {
		return nil, fmt.Errorf("%.200s is below no --corpus-root of this worker; "+
			"give every worker the corpus's s3:// prefix as one", f.Key)
	}
	content, err := t.roots.Buckets[i].Read(ctx, f.Key, f.ETag, f.Size)
	if errors.Is(err, store.ErrConflict) {
		return nil, fmt.Errorf("%.200s has changed or gone since the coordinator listed it; run the command again", f.Key)
	}
	return content, fromStore(err)
}

// readCorpusFile reads a file below the corpus's folder, which no key or link can leave.
// Like what Read returns, the content lives until it is released.
func (t *Task) readCorpusFile(f protocol.File) ([]byte, error) {
	if t.roots.Folder == nil {
		return nil, errors.New("it names files of the corpus, and this worker has no folder as a --corpus-root")
	}
	file, err := t.roots.Folder.OpenFile(f.Key, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, fmt.Errorf("%w; check that the worker's --corpus-root holds the same files as the coordinator's", err)
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() || protocol.FileOf(f.Key, info) != f {
		return nil, fmt.Errorf("%s has another size or time than the coordinator saw; "+
			"run again if it has just changed, and else check --corpus-root", f.Key)
	}
	content := buffer.Get(int(f.Size))
	t.held = append(t.held, content)
	_, err = io.ReadFull(file, content)
	return content, err
}
