package corpus

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/tutti-speech/tutti/internal/textfile"
)

const scheme = "s3://"

// fileSystem holds a corpus: the local disk, or an S3 bucket.
type fileSystem interface {
	// mode follows symbolic links.
	mode(path string) (fs.FileMode, error)
	// list returns a folder's entries in order of name.
	list(folder string) ([]entry, error)
	// resolve returns a folder's absolute path, with no symbolic link.
	resolve(folder string) (string, error)
	// locate returns the path that a manifest in folder means by a cell.
	locate(folder, cell string) string
	text(path string) (string, error)
	stamp(path string) Stamp
}

type entry struct {
	name string
	mode fs.FileMode
}

type disk struct{}

func (disk) mode(path string) (fs.FileMode, error) {
	info, err := os.Stat(path)
	if err != nil {
		return 0, err
	}
	return info.Mode(), nil
}

func (disk) list(folder string) ([]entry, error) {
	found, err := os.ReadDir(folder)
	entries := make([]entry, len(found))
	for i, e := range found {
		entries[i] = entry{e.Name(), e.Type()}
	}
	return entries, err
}

func (disk) resolve(folder string) (string, error) {
	absolute, err := filepath.Abs(folder)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(absolute)
}

func (disk) locate(folder, cell string) string {
	if filepath.IsAbs(cell) {
		return filepath.Clean(cell)
	}
	return filepath.Join(folder, cell)
}

func (disk) text(path string) (string, error) { return textfile.Read(path) }
func (disk) stamp(string) Stamp               { return Stamp{} }

func isFile(files fileSystem, path string) bool {
	mode, err := files.mode(path)
	return err == nil && mode.IsRegular()
}

// withSlashes takes a path that may have been written on Windows.
func withSlashes(path string) string { return strings.ReplaceAll(path, `\`, "/") }

// join is filepath.Join that keeps an s3:// address whole.
func join(folder, name string) string {
	if rest, ok := strings.CutPrefix(folder, scheme); ok {
		return scheme + path.Join(rest, name)
	}
	return filepath.Join(folder, name)
}

// parentOf is filepath.Dir for addresses too. A bucket is its own parent.
func parentOf(file string) string {
	switch rest, ok := strings.CutPrefix(file, scheme); {
	case !ok:
		return filepath.Dir(file)
	case strings.Contains(rest, "/"):
		return scheme + path.Dir(rest)
	}
	return file
}

func absolute(path string) string {
	if whole, err := filepath.Abs(path); err == nil {
		return whole
	}
	return path
}

// cause strips the operation and the path from a file system's error.
func cause(err error) error {
	if fault, ok := errors.AsType[*fs.PathError](err); ok {
		return fault.Err
	}
	return err
}
