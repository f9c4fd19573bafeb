// Package textfile is the one place that decodes the text files users write.
//
// It takes UTF-8, and UTF-16 or UTF-32 in either byte order, with any line
// ending. It returns UTF-8 in normal form C, with "\n" for line endings and
// with no byte-order marks or zero-width spaces. Line numbers do not change.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf16"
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
func Read(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return "", err
	}
	var data bytes.Buffer
	if info.Size() <= MaxSize {
		data.Grow(int(info.Size()) + bytes.MinRead)
		_, err = data.ReadFrom(io.LimitReader(file, MaxSize+1)) // a pipe has no size
	}
	if fault, ok := errors.AsType[*fs.PathError](err); ok {
		return "", Errorf(path, 0, "%v", fault.Err)
	}
	if max(info.Size(), int64(data.Len())) > MaxSize {
		return "", Errorf(path, 0, "is over 256 MiB, too large for a text file; check that it is the right one")
	}
	return Decode(path, data.Bytes())
}

var tidy = strings.NewReplacer(
	"\r\r\n", "\n", // CRLF that went through a text-mode write once more
	"\r\n", "\n",
	"\r", "\n",
	"\ufeff", "", // byte-order marks, also where files were joined
	"\u200b", "", // zero-width space
	"\u2060", "", // word joiner
)

// Decode returns the text in data. Its errors are of type *Error and name file.
func Decode(file string, data []byte) (string, error) {
	if plain(data) {
		return string(data), nil
	}
	text := tidy.Replace(toUTF8(data))
	text = strings.TrimSuffix(text, "\x1a") // the end-of-file mark of DOS
	line := 1
	for i, r := range text {
		switch {
		case r == '\n':
			line++
		case r == 0:
			return "", Errorf(file, line, "holds a zero byte, so it is not text; check that it is the right file, and save it as UTF-8")
		case r == utf8.RuneError && !strings.HasPrefix(text[i:], "\ufffd"):
			return "", Errorf(file, line, "is not valid Unicode text (byte 0x%02X); save the file as UTF-8, or convert it with iconv -f ITS-ENCODING -t UTF-8", text[i])
		}
	}
	return norm.NFC.String(text), nil
}

// plain reports whether data is ASCII that needs no change.
func plain(data []byte) bool {
	if bytes.IndexByte(data, '\r') >= 0 || bytes.IndexByte(data, 0) >= 0 || bytes.HasSuffix(data, []byte{0x1a}) {
		return false
	}
	var bits uint64
	for ; len(data) >= 8; data = data[8:] {
		bits |= binary.LittleEndian.Uint64(data)
	}
	for _, b := range data {
		bits |= uint64(b)
	}
	return bits&0x8080808080808080 == 0
}

// toUTF8 converts wide encodings. It turns a fault in one into a byte that is
// not UTF-8, for the caller to report with its line.
func toUTF8(data []byte) string {
	width, order := encodingOf(data)
	if width == 1 {
		return string(data)
	}
	text := make([]byte, 0, len(data))
	for ; len(data) >= width; data = data[width:] {
		r := rune(order.Uint16(data))
		if width == 4 {
			r = rune(order.Uint32(data))
		} else if utf16.IsSurrogate(r) && len(data) >= 4 {
			if pair := utf16.DecodeRune(r, rune(order.Uint16(data[2:]))); pair != utf8.RuneError {
				r, data = pair, data[2:]
			}
		}
		if !utf8.ValidRune(r) {
			break
		}
		text = utf8.AppendRune(text, r)
	}
	if len(data) > 0 {
		text = append(text, 0xff)
	}
	return string(text)
}

// encodingOf returns the bytes in a code unit, and their order.
func encodingOf(data []byte) (width int, order binary.ByteOrder) {
	switch start := string(data[:min(len(data), 4)]); {
	case start == "\xff\xfe\x00\x00":
		return 4, binary.LittleEndian
	case start == "\x00\x00\xfe\xff":
		return 4, binary.BigEndian
	case strings.HasPrefix(start, "\xff\xfe"):
		return 2, binary.LittleEndian
	case strings.HasPrefix(start, "\xfe\xff"):
		return 2, binary.BigEndian
	}
	// Without a mark, UTF-16 shows in the high bytes: zero for ASCII, which
	// includes spaces and line ends, and 0x0E for Thai. Neither occurs in other text.
	var high [2]int
	for i, b := range data {
		if b == 0 || b == 0x0e {
			high[i%2]++
		}
	}
	switch often := max(len(data)/64, 1); {
	case len(data)%2 == 0 && high[1] > often && high[1] > 4*high[0]:
		return 2, binary.LittleEndian
	case len(data)%2 == 0 && high[0] > often && high[0] > 4*high[1]:
		return 2, binary.BigEndian
	}
	return 1, nil
}
