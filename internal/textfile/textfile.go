// Package textfile is the one place that decodes the text files users write.
//
// It takes UTF-8, UTF-16 or UTF-32 in either byte order, and Thai in TIS-620 or
// Windows-874, with any line ending. It returns UTF-8 in normal form C, with
// "\n" for line endings and with no byte-order marks or zero-width spaces. Line
// numbers do not change.
package textfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// MaxSize is the size of the largest text file.
const MaxSize = 256 << 20

// Error is a fault in a user's file.
type Error struct {
	File   string
	Line   int // from 1; 0 means the whole file
	Reason string
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return e.File + ": " + e.Reason
	}
	return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Reason)
}

// Errorf returns an *Error with a formatted reason.
func Errorf(file string, line int, format string, args ...any) error {
	return &Error{file, line, fmt.Sprintf(format, args...)}
}

// Read decodes the file at path, which may hold up to 256 MiB.
func Read(path string) (string, error) { return ReadUpTo(path, MaxSize) }

// ReadUpTo is Read for a kind of file that may hold fewer bytes. A larger one is refused unread.
func ReadUpTo(path string, limit int64) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return "", err
	}
	var data strings.Builder
	if info.Size() <= limit {
		data.Grow(int(info.Size()))
		_, err = io.Copy(&data, io.LimitReader(file, limit+1)) // a pipe has no size
	}
	if fault, ok := errors.AsType[*fs.PathError](err); ok {
		return "", Errorf(path, 0, "%v", fault.Err)
	}
	if max(info.Size(), int64(data.Len())) > limit {
		return "", Errorf(path, 0,
			"is over %d MiB, too large for a text file of its kind; check that it is the right one", limit>>20)
	}
	return decode(path, data.String())
}

// Decode returns the text in data. Its errors are of type *Error and name file.
func Decode(file string, data []byte) (string, error) { return decode(file, string(data)) }

func decode(file, data string) (string, error) {
	if isPlainASCII(data) {
		return data, nil
	}
	text, fault := toUTF8(data)
	if fault != "" { // text is what came before it
		return "", Errorf(file, 1+strings.Count(normalize(text), "\n"), "%s", fault)
	}
	return norm.NFC.String(normalize(text)), nil
}

// isPlainASCII reports whether data is ASCII that needs no change.
func isPlainASCII(data string) bool {
	for i := range len(data) {
		if b := data[i]; b-' ' >= utf8.RuneSelf-' ' && b != '\n' && b != '\t' {
			return false
		}
	}
	return true
}

// normalize removes invisible marks and unifies line ends. It copies text only to change it.
func normalize(text string) string {
	text = strings.TrimPrefix(text, "\ufeff")
	for _, change := range [][2]string{
		{"\ufeff", ""},   // byte-order marks where files were joined
		{"\u200b", ""},   // zero-width space
		{"\u2060", ""},   // word joiner
		{"\r\r\n", "\n"}, // CRLF that went through a text-mode write once more
		{"\r\n", "\n"},
		{"\r", "\n"},
	} {
		text = strings.ReplaceAll(text, change[0], change[1])
	}
	return strings.TrimSuffix(text, "\x1a") // the end-of-file mark of DOS
}
