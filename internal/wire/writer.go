// Package wire reads and writes the binary formats in the store.
//
// An object is an eight-byte magic, a version, and then fields. Every field
// is little-endian and starts at a multiple of eight bytes, so that arrays are
// read in place.
package wire

import (
	"encoding/binary"
	"math"
	"unsafe"

	"github.com/tutti-speech/tutti/internal/buffer"
)

const word = 8

// Number is an array element.
type Number interface {
	~uint8 | ~uint16 | ~int16 | ~int32 | ~uint32 | ~int64 | ~uint64 | ~float32 | ~float64
}

// Format identifies one kind of stored object.
type Format struct {
	Name    string // for error messages, such as "shard"
	Magic   string // exactly eight bytes
	Version int    // that is written, from 1
	// MinVersion is the oldest version that is read; the default is Version. See Reader.Version.
	MinVersion int
}

// Writer builds an object.
type Writer struct{ data []byte }

// NewWriter starts an object of about sizeHint bytes.
func (f Format) NewWriter(sizeHint int) *Writer {
	w := &Writer{data: append(buffer.Get(2*word + sizeHint)[:0], f.Magic...)}
	w.Int(f.Version)
	return w
}

// Int writes an integer.
func (w *Writer) Int(v int) { w.data = binary.LittleEndian.AppendUint64(w.data, uint64(v)) }

// Float writes a float64.
func (w *Writer) Float(v float64) {
	w.data = binary.LittleEndian.AppendUint64(w.data, math.Float64bits(v))
}

// Bool writes a flag.
func (w *Writer) Bool(v bool) {
	if v {
		w.Int(1)
	} else {
		w.Int(0)
	}
}

// String writes a length and the bytes of s.
func (w *Writer) String(s string) {
	w.Int(len(s))
	w.data = append(w.data, s...)
	w.pad()
}

// PutSlice writes one array: a length, then the values of all the parts.
func PutSlice[T Number](w *Writer, parts ...[]T) {
	length := 0
	for _, part := range parts {
		length += len(part)
	}
	w.Int(length)
	for _, part := range parts {
		w.data = append(w.data, BytesOf(part)...)
	}
	w.pad()
}

// Bytes returns the object.
func (w *Writer) Bytes() []byte { return w.data }

func (w *Writer) pad() {
	var zeros [word]byte
	w.data = append(w.data, zeros[:-len(w.data)&(word-1)]...)
}

// BytesOf returns the stored form of values, which shares their memory.
func BytesOf[T Number](values []T) []byte {
	var element T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(element)))
}

// Strings writes a list of strings.
func (w *Writer) Strings(list []string) {
	w.Int(len(list))
	for _, s := range list {
		w.String(s)
	}
}

// PutSlices writes a list of arrays.
func PutSlices[T Number](w *Writer, list [][]T) {
	w.Int(len(list))
	for _, values := range list {
		PutSlice(w, values)
	}
}
