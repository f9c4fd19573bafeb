package dataset

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"unicode/utf8"

	"github.com/tutti-speech/tutti/coordinator/internal/engine"
	"github.com/tutti-speech/tutti/internal/buffer"
	"github.com/tutti-speech/tutti/internal/corpus"
	"github.com/tutti-speech/tutti/internal/protocol"
	"github.com/tutti-speech/tutti/internal/signal/audio"
	"github.com/tutti-speech/tutti/internal/store"
)

const maxLabelBytes = 64 << 20

// audioFile is a recording that is yet to be analysed.
type audioFile struct {
	corpus.Utterance
	parts   []part // one, unless it is streams of features
	size    int
	key     uint64
	problem string
}

type part struct {
	path   string
	stamp  corpus.Stamp
	shared protocol.File // if the workers can read it themselves
}

// fault notes the first problem with a part, and names the part unless it is the recording's own file.
func (f *audioFile) fault(p part, problem string) {
	if problem != "" && p.path != f.Audio {
		problem = p.path + ": " + problem
	}
	f.problem = cmp.Or(f.problem, problem)
}

// open never waits, as it would on a named pipe; on a regular file the flag only
// spares package os four system calls.
func open(path string) (*os.File, error) { return os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0) }

// inspect keys a file by its size and a little of its middle, which spares
// reading it twice. The key only groups files into jobs; no model depends on it.
func inspect(u corpus.Utterance, root *os.Root, args protocol.AnalyseArgs) audioFile {
	parts := []part{
		{path: u.Audio, stamp: u.AudioStamp},
		{path: u.LogF0, stamp: u.LogF0Stamp},
		{path: u.Aperiodicity, stamp: u.AperiodicityStamp},
	}
	f := audioFile{Utterance: u, parts: slices.Clone(parts[:args.FilesOf(u.Form())])}
	for i, p := range f.parts {
		problem := ""
		switch {
		case p.path == "":
			f.problem = "it has no .bap file; add one, or turn analysis.aperiodicity off"
		case p.stamp.ETag == "":
			f.parts[i].shared = below(root, p.path)
		default:
			f.parts[i].shared, problem = onS3(p.path, p.stamp, protocol.MaxAudioBytes)
		}
		f.fault(p, problem)
	}
	if f.problem != "" {
		return f
	}
	if shared := f.parts[0].shared; shared.Key != "" {
		sum := store.Sum([]byte(shared.Key))
		f.size, f.key = int(shared.Size), binary.BigEndian.Uint64(sum[:])
		return f
	}
	file, err := open(u.Audio)
	if err != nil {
		return f // readFile will say why
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil {
		if info.Size() > bundleBytes && info.Size() <= protocol.MaxAudioBytes {
			f.problem = checkLength(file, int(info.Size()), u.Form(), args.Raw)
		}
		var sample [256]byte
		n, _ := file.ReadAt(sample[:], info.Size()/2)
		sum := store.Sum(binary.AppendVarint(sample[:n], info.Size()))
		f.size, f.key = int(info.Size()), binary.BigEndian.Uint64(sum[:])
	}
	return f
}

// checkLength spares the store a large recording that its header shows to be too long.
func checkLength(file *os.File, size int, form corpus.Form, stated audio.Raw) (problem string) {
	var raw *audio.Raw
	if form == corpus.RawAudio {
		raw = &stated
	}
	head := make([]byte, 64<<10)
	n, _ := file.ReadAt(head, 0) // readFile will report a failure
	if err := audio.CheckLength(head[:n], size, raw); err != nil {
		return err.Error()
	}
	return ""
}

// below describes a file that workers can read from the root, whose name is
// absolute. Of any other, such as a link that leads out, it returns the zero value.
func below(root *os.Root, path string) protocol.File {
	if root == nil {
		return protocol.File{}
	}
	absolute, _ := filepath.Abs(path) // empty on failure, and then not below the root
	key, _ := filepath.Rel(root.Name(), absolute)
	info, err := root.Stat(key)
	if err != nil || !info.Mode().IsRegular() || info.Size() > protocol.MaxAudioBytes || !utf8.ValidString(key) {
		return protocol.File{}
	}
	return protocol.FileOf(key, info)
}

// onS3 describes a file for the workers, or says why they need not try it.
func onS3(address string, stamp corpus.Stamp, limit int64) (file protocol.File, problem string) {
	if err := checkSize(stamp.Size, limit); err != nil {
		return protocol.File{}, err.Error()
	}
	return protocol.File{Key: address, Size: stamp.Size, ETag: stamp.ETag}, ""
}

func checkSize(size, limit int64) error {
	if size > limit {
		return fmt.Errorf("it has %d MiB, and the limit is %d; split it into utterances", (size-1)>>20+1, limit>>20)
	}
	return nil
}

// whileReading adds to a job's error the names of the user's files behind it.
func whileReading[T any](t *engine.Task, err error, items []T, name func(T) string) error {
	if err == nil || t.Context().Err() != nil {
		return err
	}
	names := make([]string, len(items))
	for i, item := range items {
		names[i] = name(item)
	}
	slices.Sort(names)
	return fmt.Errorf("%w\nIt was reading:\n  %s", err, strings.Join(names, "\n  "))
}

// bundleOf recycles the memory of the files.
func bundleOf(files [][]byte) []byte {
	bundle := protocol.EncodeBundle(files)
	for _, file := range files {
		buffer.Release(file)
	}
	return bundle
}

// readFile returns a file's content, or the reason why it cannot be had.
func readFile(path string, limit int64) (content []byte, problem string) {
	content, err := readLimited(path, limit)
	if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
		return nil, fmt.Sprintf("cannot read it: %v; check that it is there and may be read", pathErr.Err)
	} else if err != nil {
		return nil, err.Error()
	}
	return content, ""
}

func readLimited(path string, limit int64) ([]byte, error) {
	file, err := open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if err := checkSize(info.Size(), limit); err != nil {
		return nil, err
	}
	content := buffer.Get(int(info.Size()))
	if _, err := io.ReadFull(file, content); err != nil {
		return nil, &fs.PathError{Op: "read", Path: path, Err: err}
	}
	return content, nil
}
