package worker

import (
	"errors"
	"fmt"
	"io"
	"os"
	"syscall"

	"github.com/tutti-speech/tutti/internal/buffer"
	"github.com/tutti-speech/tutti/jobs"
)

// readCorpusFile reads a file below the corpus root, which no key or link can leave.
// Like what read returns, the content lives until it is released.
func (t *task) readCorpusFile(f jobs.File) ([]byte, error) {
	if t.worker.corpus == nil {
		return nil, errors.New("it names files of the corpus, and this worker has no --corpus-root")
	}
	file, err := t.worker.corpus.OpenFile(f.Key, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, fmt.Errorf("%w; check that the worker's --corpus-root holds the same files as the coordinator's", err)
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() || jobs.FileOf(f.Key, info) != f || f.Size > jobs.MaxAudioBytes {
		return nil, fmt.Errorf("%s has another size or time than the coordinator saw; run again if it has just changed, and else check --corpus-root", f.Key)
	}
	content := buffer.Get(int(f.Size))
	t.held = append(t.held, content)
	_, err = io.ReadFull(file, content)
	return content, err
}
